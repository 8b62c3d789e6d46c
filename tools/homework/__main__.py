"""Write the students' homework notebooks, or mark what they hand in."""

import argparse
import secrets
from pathlib import Path

from tools import pages
from tools.homework.commands import grade, release

CLASSROOM = pages.ROOT / "classroom"


def main() -> None:
    """Read the command line."""
    parser = argparse.ArgumentParser(prog="python run.py homework", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, words in (
        ("release", "write the students' notebooks"),
        ("grade", "mark a folder of submissions"),
    ):
        command = commands.add_parser(name, help=words)
        command.add_argument(
            "--seed", type=int, help="this term's seed; the default is that of the last release"
        )
        command.add_argument("--classroom", type=Path, default=CLASSROOM, help="where releases and marks go")
    command.add_argument("folder", type=Path, help="with a notebook or a folder for each student")
    command.add_argument("--timeout", type=int, default=60, help="seconds allowed for each cell (default 60)")
    options = parser.parse_args()
    record, seed = options.classroom / "seed.txt", options.seed
    if seed is None and record.exists():
        seed = int(text) if (text := record.read_text().strip()).isdigit() else -1
    if (seed or 0) < 0 or getattr(options, "timeout", 1) <= 0:
        parser.error("the seed must be a whole number, zero or more, and the timeout must be positive")
    if options.command == "release":
        release(1 + secrets.randbelow(10**6) if seed is None else seed, options.classroom)
    elif seed is None:
        parser.error("nothing has been released here, so give the term's seed with --seed")
    else:
        grade(options.folder, seed, options.classroom, options.timeout)


if __name__ == "__main__":
    main()

"""The two commands: release and grade."""

import itertools
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from tools import pages
from tools.homework import reports, submissions
from tools.homework.marking import Marks, mark
from tools.homework.versions import cell_name, for_students, master


def release(seed: int, classroom: Path) -> None:
    """The students' notebooks, and the lecturer's with the solutions in a folder apart. Edited ones are kept."""
    for text in pages.homework():
        solved = master(text, seed)
        solved.metadata = {
            "kernelspec": solved.metadata["kernelspec"],
            "pidsynth": {"source": pages.fingerprint(solved)},
        }
        for name, notebook in (("students", for_students(solved)), ("solutions", solved)):
            path = _released(classroom, seed, name, text)
            if path.exists() and pages.is_edited(path):
                print(f"{path} was edited, so it was left as it is.")
            else:
                pages.write(notebook, path)
    (classroom / "seed.txt").write_text(f"{seed}\n")
    print(f"Seed {seed}. Hand out the notebooks in {classroom / f'seed-{seed}' / 'students'}.")


def grade(folder: Path, seed: int, classroom: Path, timeout: int) -> None:
    """Mark every submission, and write the results to a new folder."""
    if not folder.is_dir() or not (found := list(submissions.find(folder.resolve()))):
        raise SystemExit(f"{folder} is not a folder with submissions in it.")
    print(f"Marking {len(found)} submissions with seed {seed}. This runs the students' code.", flush=True)
    masters, results = {text.stem: _as_released(text, seed, classroom) for text in pages.homework()}, []
    with ProcessPoolExecutor(2) as pool:
        for count, marks in enumerate(
            pool.map(partial(_mark_alone, masters=masters, timeout=timeout), found), 1
        ):
            results.append(marks)
            earned, remark = reports.totals(marks)[0], " (see the notes)" * bool(marks.notes)
            print(
                f"[{count}/{len(found)}] {marks.submission.student!r}: {earned:g} points{remark}", flush=True
            )
    handed_in = Counter((marks.submission.student, marks.homework) for marks in results)
    for marks in results:
        if marks.homework and handed_in[marks.submission.student, marks.homework] > 1:
            marks.notes.append("This student handed in more than one file for this set.")
    out = next(path for k in itertools.count(1) if not (path := classroom / f"marks-{k}").exists())
    reports.write(results, out)
    print(f"The marks are in {out / 'marks.csv'}, with a feedback page for each student beside it.")


def _released(classroom: Path, seed: int, version: str, text: Path) -> Path:
    return classroom / f"seed-{seed}" / version / f"{text.stem}.ipynb"


def _as_released(text: Path, seed: int, classroom: Path) -> Any:
    """The lecturer's version, with the numbers and the wording that were handed out, if they are on record.

    Some limits come from a search, so another computer or a later release could draw another last digit.
    """
    solved, path = master(text, seed), _released(classroom, seed, "students", text)
    handed_out = {cell.name: cell.source for cell in submissions.read("", path).cells}
    for cell in solved.cells:
        cell.metadata["handed_out"] = handed_out.get(cell_name(cell), "")
        if "numbers" in cell.metadata.get("tags", []):
            cell.source = cell.metadata["handed_out"] or cell.source
    return solved


def _mark_alone(submission: submissions.Submission, masters: dict[str, Any], timeout: int) -> Marks:
    try:
        return mark(submission, masters, timeout)
    except Exception as error:  # whatever one notebook does, the others are marked
        return Marks(submission, notes=[f"The grader failed on this file: {type(error).__name__}: {error}"])

"""Finding and reading what students hand in. Nothing here writes to a submission."""

import json
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_LARGEST = 50e6  # bytes
_CLUTTER = ("__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Cell:
    """A submitted cell. `name` is the id of the released cell that it came from, if any."""

    name: str
    is_code: bool
    source: str


@dataclass(frozen=True)
class Submission:
    """One file of one student: its cells, or why it has none."""

    student: str
    file: str
    cells: tuple[Cell, ...] = ()
    fault: str = ""


def find(folder: Path) -> Iterator[Submission]:
    """Each entry of the folder is one student: a file named after them, or a folder with their files."""
    for entry in sorted(filter(_is_work, folder.iterdir())):
        if entry.is_symlink() or not entry.is_dir():
            yield read(
                _tidy(entry.name.partition(".ipynb")[0] if ".ipynb" in entry.name else entry.stem), entry
            )
            continue
        student = _tidy(entry.name)
        files = [
            path
            for path in sorted(entry.rglob("*"))
            if _is_work(path.relative_to(entry)) and not path.is_dir()
        ]
        found = [(path, read(student, path)) for path in files]
        notebooks = [item for path, item in found if not item.fault or path.suffix.lower() == ".ipynb"]
        yield from (
            notebooks
            or [item for _, item in found[:1]]
            or [Submission(student, "", fault="The folder is empty.")]
        )


def _is_work(path: Path) -> bool:
    parts = [path.name] if path.is_absolute() else path.parts
    return not any(part.startswith(".") or part in _CLUTTER for part in parts)


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name.encode("utf-8", "replace").decode())


def read(student: str, path: Path) -> Submission:
    """One file. If it is no notebook, the result says why."""
    try:
        return Submission(student, _tidy(path.name), _cells(path))
    except (OSError, ValueError, RecursionError) as error:
        return Submission(student, _tidy(path.name), fault=f"The file could not be read: {error}.")


def _cells(path: Path) -> tuple[Cell, ...]:
    if path.is_symlink() or not path.is_file():
        raise ValueError("it is a link, not a file")
    if not 0 < path.stat().st_size <= _LARGEST:
        raise ValueError("it is over 50 MB" if path.stat().st_size else "it is empty")
    data = path.read_bytes()
    if data.startswith((b"PK", b"%PDF")):
        raise ValueError("it is an archive or a PDF, not a notebook")
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    try:
        return tuple(_cell(cell) for cell in json.loads(text)["cells"])
    except json.JSONDecodeError as error:
        raise ValueError(f"it is corrupt or not a notebook (line {error.lineno}: {error.msg})") from None
    except (AttributeError, KeyError, TypeError):
        raise ValueError("it is JSON, but not a notebook") from None


def _cell(raw: Any) -> Cell:
    name = (raw.get("metadata") or {}).get("nbgrader", {}).get("grade_id") or raw.get("id", "")
    source = "".join(raw["source"]).replace("\r\n", "\n").encode("utf-8", "replace").decode()
    return Cell(str(name), raw["cell_type"] == "code", source)

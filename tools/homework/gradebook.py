"""What the classroom holds: each run of the grader, and what the lecturer has typed into its table since.

A run is a folder `marks-N`. Its `results.json` records what the grader wrote, so whatever differs in `marks.csv`, or in
a copy that a spreadsheet saved beside it, is the lecturer's. No command changes a folder once it is written.
"""

import json
import re
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from tools import pages
from tools.homework import feedback, spreadsheets
from tools.homework.downloads import Student
from tools.homework.marking import Marks, Part, blank
from tools.homework.submissions import Cell
from tools.homework.work import problem

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


@dataclass(eq=False)
class Record:
    """A result, and the lecturer's entries for it as they were typed, by column."""

    marks: Marks
    entries: dict[str, str] = field(default_factory=dict)
    page: str = ""

    def is_of(self, marks: Marks) -> bool:
        """Whether this is the same student's result on the same set."""
        mine, theirs = self.marks.student, marks.student
        same = (
            mine.id == theirs.id if mine.id and theirs.id else mine.name.casefold() == theirs.name.casefold()
        )
        return same and self.marks.homework == marks.homework

    def cells(self) -> dict[str, str]:
        """The columns that the lecturer may fill, as a table shows them."""
        shown = {part.name: "" if part.points is None else f"{part.points:g}" for part in self.marks.parts}
        return shown | {"comment": ""} | {f"comment on {name}": "" for name in shown} | self.entries

    def settled(self) -> tuple[Marks, list[str]]:
        """The marks with the entries put in, and what is wrong with any of those."""
        parts, faults = [], []
        for part in self.marks.parts:
            if (typed := self.entries.get(part.name)) is not None:
                points = _points(typed, part.most)
                if points is None or not 0 <= points <= part.most:
                    fault = "is not a number" if points is None else f"is not from 0 to {part.most:g}"
                    faults.append(
                        f"{self.marks.student.name}, {self.marks.homework}, part {part.name}: {typed!r} {fault}."
                    )
                part = replace(
                    part, points=points, result="" if part.by_hand else f"{part.result} Marked by hand."
                )
            parts.append(part)
        return replace(self.marks, parts=parts), faults


def next_folder(classroom: Path, kind: str) -> Path:
    """A name after all those that are in use."""
    return classroom / f"{kind}-{max(_numbered(classroom, kind), default=0) + 1}"


def read(classroom: Path) -> tuple[list[Record], list[str]]:
    """Each student's latest result on each set, with all the entries made so far, and the tables' faults."""
    records: list[Record] = []
    faults: list[str] = []
    for _, folder in sorted(_numbered(classroom, "marks").items()):
        run, kept = _run(folder), []
        for written in run:
            old = next(
                (record for record in records if record.is_of(written.marks) and record not in kept), None
            )
            record = old or Record(written.marks)
            records += [] if old else [record]
            record.entries = written.entries | record.entries
            record.marks = (
                written.marks if written.marks.was_read or not record.marks.was_read else record.marks
            )
            kept.append(record)
        for table in _tables(folder):
            try:
                _take_entries(spreadsheets.read(table, ("student", "homework")), run, kept, table, faults)
            except ValueError as error:
                faults.append(f"{table} cannot be read: {error}.")
    return records, faults


def write(results: list[Marks], earlier: list[Record], folder: Path) -> None:
    """A new run, whose table starts with the entries that were made before."""
    records, names = [], dict[Student, str]()
    for marks in results:
        old = next((record for record in earlier if record.is_of(marks)), Record(marks))
        for name in old.entries:
            before, now = (
                [cell.source for cell in x.written.get(problem(name), [])] for x in (old.marks, marks)
            )
            if old.marks.written and before != now and not name.startswith("comment"):
                marks.notes.append(
                    f"Problem {problem(name)} has changed since you marked {name}; your mark is kept."
                )
        page = names.setdefault(
            marks.student, f"{len(names) + 1:03}-{feedback.file_name(marks.student.name)}.html"
        )
        records.append(Record(marks, dict(old.entries), page))
    (folder / "feedback").mkdir(parents=True)
    for student, page in names.items():
        sets = [(record.marks, dict[str, str]()) for record in records if record.marks.student == student]
        (folder / "feedback" / page).write_text(feedback.page(sets), encoding="utf-8")
    (folder / "results.json").write_text(json.dumps([asdict(record) for record in records]), encoding="utf-8")
    parts = sorted({part.name for marks in results for part in marks.parts})
    remarks = {f"comment on {part.name}" for marks in results for part in marks.parts if part.by_hand}
    comments = [
        "comment",
        *sorted(remarks | {k for r in records for k in r.entries if k.startswith("comment on")}),
    ]
    leading = ["student", "homework", "file", "automatic points", "to mark by hand", "out of"]
    rows: list[list[Any]] = [[*leading, *parts, "notes", "feedback", "id", "late", *comments]]
    for record in records:
        marks, cells = record.marks, record.cells()
        figures = marks.earned, marks.waiting, sum(part.most for part in marks.parts)
        notes = " ".join(" ".join(marks.notes).split())
        rest = [notes, record.page, marks.student.id, marks.student.late, *map(cells.get, comments)]
        rows.append([marks.student.name, marks.homework, marks.file, *figures, *map(cells.get, parts), *rest])
    spreadsheets.write(folder / "marks.csv", rows)


def _numbered(classroom: Path, kind: str) -> dict[int, Path]:
    found = ((re.fullmatch(rf"{kind}-(\d+)", path.name), path) for path in classroom.glob(f"{kind}-*"))
    return {int(match[1]): path for match, path in found if match and path.is_dir()}


def _tables(folder: Path) -> list[Path]:
    """The table and its copies, the last saved last."""
    found = [path for path in folder.iterdir() if path.suffix.lower() in _TABLES and path.name[0] not in ".~"]
    return sorted(
        (path for path in found if "marks" in path.name.casefold()), key=lambda path: path.stat().st_mtime
    )


def _run(folder: Path) -> list[Record]:
    if not (folder / "results.json").exists():
        return _from_table_alone(folder)
    records = []
    for raw in json.loads((folder / "results.json").read_text(encoding="utf-8")):
        marks = raw["marks"] | {
            "student": Student(**raw["marks"]["student"]),
            "parts": [Part(**part) for part in raw["marks"]["parts"]],
            "written": {
                key: [Cell(**cell) for cell in cells] for key, cells in raw["marks"]["written"].items()
            },
        }
        records.append(Record(Marks(**marks), raw["entries"], raw["page"]))
    return records


def _from_table_alone(folder: Path) -> list[Record]:
    """A run with no `results.json`, as the first format has. The grader gave each automatic part all or nothing."""
    try:
        rows = spreadsheets.read(folder / "marks.csv", ("student", "homework"))
    except ValueError:
        return []  # reading its entries reports this
    sheets = {text.stem: pages.read(text) for text in pages.homework() + pages.earlier_homework()}
    records = dict[tuple[str, str], Record]()
    for row in (row for row in rows if row["homework"] in sheets):
        marks = blank(Student(row["student"]), row["homework"], sheets[row["homework"]])
        marks.file = row.get("file", "")
        marks.notes = list(filter(None, [row.get("notes")]))
        marks.was_read = True
        for k, part in enumerate(marks.parts):
            points = _points(row.get(part.name, ""), part.most)
            if part.by_hand and points != 0:
                marks.parts[k] = replace(part, points=None, result="")
            elif not part.by_hand:
                passed = points == part.most
                marks.parts[k] = replace(
                    part, points=part.most * passed, result="Passed." if passed else "Not passed."
                )
        key = row["student"], row["homework"]
        if key not in records or marks.earned > records[key].marks.earned:
            records[key] = Record(marks, page=row.get("feedback", ""))
    return list(records.values())


def _take_entries(
    rows: list[dict[str, str]], run: list[Record], kept: list[Record], table: Path, faults: list[str]
) -> None:
    """The rows may be in any order. Where a name is garbled or shared, the number of its feedback page decides."""
    seen: dict[tuple[int, str], str] = {}
    for row in rows:
        here = [k for k, record in enumerate(run) if record.marks.homework == row["homework"].casefold()]
        named = [k for k in here if run[k].marks.student.name.strip().casefold() == row["student"].casefold()]
        paged = [k for k in here if row.get("feedback") and run[k].page[:4] == row["feedback"][:4]]
        found = named if len(named) == 1 else paged
        if len(found) != 1:
            faults += (
                [f"{table}: {row['student']!r} has no result on {row['homework']!r} in that run."]
                if row["homework"]
                else []
            )
            continue
        written, record = run[found[0]], kept[found[0]]
        if lost := [part.name for part in written.marks.parts if part.by_hand and part.name not in row]:
            raise ValueError(f"the heading of part {lost[0]} is missing")
        # The first format has a row for each of a student's files. Only the best one's automatic parts are compared.
        if written.marks.file != row.get("file") and not (table.parent / "results.json").exists():
            automatic = {part.name for part in written.marks.parts if not part.by_hand}
            row = {column: typed for column, typed in row.items() if column not in automatic and typed != "0"}
        for column, before in written.cells().items():
            typed = row.get(column, before)
            same = typed == before.strip() or (
                column[0].isdigit() and _points(typed, 0) == _points(before, 0) is not None
            )
            if not same and seen.setdefault((found[0], column), typed) != typed:
                faults.append(
                    f"{table}: {row['student']}, {row['homework']}, part {column} has two different entries."
                )
            elif not same:
                record.entries = {k: x for k, x in (record.entries | {column: typed}).items() if x}


def _points(typed: str, most: float) -> float | None:
    """A mark with a decimal point or comma, which may be followed by "/" and what it is out of."""
    found = re.fullmatch(
        r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)(?: ?/ ?(\d+))?", typed.lower().replace("−", "-")
    )
    return float(found[1].replace(",", ".")) if found and found[2] in (None, f"{most:g}") else None

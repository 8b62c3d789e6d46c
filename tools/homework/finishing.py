"""The final totals: a table and feedback for each set, and a table of the term."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from tools.homework import feedback, gradebook, spreadsheets
from tools.homework.marking import Marks

_FOR_THE_MARKER = ("look in the other cells and files.", "your mark is kept.")


def finish(classroom: Path) -> None:
    """Write a new folder `final-N`, unless an entry is wrong."""
    records, faults = gradebook.read(classroom)
    settled = [(*record.settled(), record.entries) for record in records if record.marks.homework]
    if faults := faults + [fault for _, found, _ in settled for fault in found]:
        raise SystemExit(
            "\n".join(["Nothing was written. Mend these, save the table, and run this again:", *faults])
        )
    if not settled:
        raise SystemExit(f"Nothing has been graded in {classroom}. Run `homework grade` first.")
    folder = gradebook.next_folder(classroom, "final")
    for title in sorted({marks.homework for marks, _, _ in settled}):
        _write_set([(marks, entries) for marks, _, entries in settled if marks.homework == title], folder)
    spreadsheets.write(folder / "term.csv", _term([marks for marks, _, _ in settled]))
    for record in records:
        if not record.marks.homework:
            print(
                f"{record.marks.student.name!r} handed in a file that belongs to no set; see the notes in marks.csv."
            )
    for marks, _, _ in settled:
        if waiting := [part.name for part in marks.parts if part.points is None]:
            print(
                f"Still to mark, so no total yet: {marks.student.name!r}, {marks.homework}, part {', '.join(waiting)}."
            )
    print(f"The totals are in {folder / 'term.csv'}, with each set's table and feedback beside it.")


def _total(marks: Marks) -> float | None:
    return None if marks.waiting else marks.earned


def _write_set(results: list[tuple[Marks, dict[str, str]]], folder: Path) -> None:
    title = results[0][0].homework
    parts = list(dict.fromkeys(p.name for marks, _ in results for p in marks.parts))
    rows: list[list[Any]] = [["student", "id", "late", "total", "out of", *parts, "comment", "feedback"]]
    (folder / title).mkdir(parents=True)
    for k, (marks, entries) in enumerate(
        sorted(results, key=lambda result: result[0].student.name.casefold()), 1
    ):
        who, points = marks.student, {part.name: part.points for part in marks.parts}
        page = f"{title}/{k:03}-{feedback.file_name(f'{who.name} {who.id}')}.html"
        shown = replace(marks, notes=[note for note in marks.notes if not note.endswith(_FOR_THE_MARKER)])
        (folder / page).write_text(feedback.page([(shown, entries)]), encoding="utf-8")
        figures = _total(marks), sum(part.most for part in marks.parts), *map(points.get, parts)
        rows.append([who.name, who.id, who.late, *figures, entries.get("comment"), page])
    spreadsheets.write(folder / f"{title}.csv", rows)


def _term(results: list[Marks]) -> list[list[Any]]:
    """One row for each student: by an id that lasts where there is one, and otherwise by name."""
    lasting: dict[str, set[str]] = {}
    for marks in results:
        lasting.setdefault(marks.student.name.casefold(), set()).update(filter(None, [marks.student.person]))
    counts = Counter((marks.student.name.casefold(), marks.homework) for marks in results)
    shared = {name for (name, _), count in counts.items() if count > 1} | {
        k for k, ids in lasting.items() if len(ids) > 1
    }
    people: dict[str, list[Marks]] = {}
    for marks in results:
        who, name = marks.student, marks.student.name.casefold()
        unsure = f"{name} {marks.homework} {who.id}"
        people.setdefault(
            who.person or (unsure if name in shared else min(lasting[name], default=name)), []
        ).append(marks)
    most = {marks.homework: sum(part.most for part in marks.parts) for marks in results}
    sets, rows = sorted(most), []
    for mine in people.values():
        who, totals = mine[-1].student, {marks.homework: _total(marks) for marks in mine}
        person = next((marks.student.person for marks in mine if marks.student.person), "")
        late = [marks.homework for marks in mine if marks.student.late == "yes"]
        waiting = [title for title, total in totals.items() if total is None]
        notes = [f"Still to mark: {', '.join(waiting)}."] if waiting else []
        if who.name.casefold() in shared and not person:
            notes.append(f"Another student has this name, so this row is for id {who.id} in one set only.")
        total = None if waiting else sum(filter(None, totals.values()))
        rows.append(
            [
                who.name,
                person,
                *map(totals.get, sets),
                total,
                sum(most.values()),
                ", ".join(late),
                " ".join(notes),
            ]
        )
    return [
        ["student", "id", *sets, "total", "out of", "late", "notes"],
        *sorted(rows, key=lambda row: str(row[0]).casefold()),
    ]

"""The table of marks, and a feedback page for each student. Whatever a student wrote stays text in both."""

import csv
import re
from html import escape
from pathlib import Path

from tools.homework.marking import Marks, Part

_STYLE = (
    "body{font:16px/1.5 system-ui,sans-serif;max-width:52em;margin:2em auto;padding:0 1em}"
    "table{border-collapse:collapse;width:100%}td,th{padding:.3em .7em;border-bottom:1px solid #ccc;"
    "text-align:left;vertical-align:top}td:last-child{white-space:pre-wrap;overflow-wrap:anywhere}"
)


def totals(marks: Marks) -> tuple[float, float]:
    """The points earned automatically, and those that wait to be marked by hand."""
    earned = sum(part.points or 0 for part in marks.parts)
    return earned, sum(part.most for part in marks.parts if part.points is None)


def write(results: list[Marks], folder: Path) -> None:
    """marks.csv, and feedback/ beside it."""
    (folder / "feedback").mkdir(parents=True)
    pages: dict[str, str] = {}
    for student in dict.fromkeys(marks.submission.student for marks in results):
        pages[student] = (
            f"{len(pages) + 1:03}-{re.sub(r'[^0-9A-Za-zÀ-ɏ]+', '-', student).strip('-')[:60]}.html"
        )
        page = _page(student, [marks for marks in results if marks.submission.student == student])
        (folder / "feedback" / pages[student]).write_text(page, encoding="utf-8")
    names = sorted({part.name for marks in results for part in marks.parts})
    with (folder / "marks.csv").open("w", newline="", encoding="utf-8-sig") as file:
        table = csv.writer(file)
        leading = ["student", "homework", "file", "automatic points", "to mark by hand", "out of"]
        table.writerow([*leading, *names, "notes", "feedback"])
        for marks in results:
            who, points = marks.submission, {part.name: part.points for part in marks.parts}
            figures = [*totals(marks), sum(part.most for part in marks.parts), *map(points.get, names)]
            texts = map(_as_text, (who.student, marks.homework, who.file))
            table.writerow([*texts, *figures, _as_text(" ".join(marks.notes)), pages[who.student]])


def _as_text(value: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, so such a cell gets an apostrophe."""
    value = re.sub(r"[\x00-\x1f]", " ", value.encode("utf-8", "replace").decode())
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + value


def _page(student: str, results: list[Marks]) -> str:
    body = f"<h1>{escape(student)}</h1>"
    for marks in results:
        earned, waiting = totals(marks)
        body += f"<h2>{escape(marks.homework or 'Not marked')}</h2><p>File: {escape(marks.submission.file)}. "
        body += (
            f"<b>{earned:g} points</b>"
            + (f", and up to {waiting:g} to be marked by hand" if waiting else "")
            + ".</p>"
        )
        body += "".join(f"<p>{escape(note)}</p>" for note in marks.notes)
        rows = "".join(map(_row, marks.parts))
        body += f"<table><tr><th>Part</th><th>Points</th><th>Result</th></tr>{rows}</table>" * bool(rows)
    head = (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Feedback</title><style>{_STYLE}</style>'
    )
    return (head + body).encode("utf-8", "replace").decode()


def _row(part: Part) -> str:
    points = "by hand" if part.points is None else part.points
    return (
        f"<tr><td>{part.name}</td><td>{points}&nbsp;/&nbsp;{part.most}</td><td>{escape(part.text)}</td></tr>"
    )

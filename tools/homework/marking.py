"""Marking one submission.

The notebook that runs is rebuilt from the lecturer's version, with only the student's answers and extra cells put in.
So an edited, deleted or duplicated test cell changes nothing.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from tools.homework.running import run
from tools.homework.submissions import Cell, Submission
from tools.homework.versions import cell_name, for_students, has_role


@dataclass(frozen=True)
class Part:
    """One part of a problem. `points` is None while it waits to be marked by hand; `text` is then the answer."""

    name: str
    points: float | None
    most: float
    text: str


@dataclass
class Marks:
    """One submission's result."""

    submission: Submission
    homework: str = ""
    parts: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def mark(submission: Submission, masters: dict[str, Any], timeout: int) -> Marks:
    """The marks. The set is recognised by its cells, so the file's name does not matter."""
    names = {cell.name for cell in submission.cells if cell.name}
    shared = {
        title: len(names & {cell_name(cell) for cell in master.cells}) for title, master in masters.items()
    }
    if submission.fault or not any(shared.values()):
        return Marks(
            submission, notes=[submission.fault or "The notebook holds no cell of any homework set."]
        )
    marks = Marks(submission, max(shared, key=lambda title: shared[title]))
    master = masters[marks.homework]
    answers, extras = _student_work(marks, for_students(master))
    setup = "\n".join(cell.source for cell in master.cells if "setup" in cell.metadata.get("tags", []))
    script = [("the set-up", setup), *(("a cell of your own", source) for source in extras[""])]
    for cell in master.cells:
        name = cell_name(cell)
        if cell.cell_type == "code" and has_role(cell, "solution"):
            script.append((f"answer {_short(name)}", answers.get(name, "")))
        elif cell.cell_type == "code":  # a test gets fresh numbers, in case the student reused their names
            script.append((name, f"{setup}\n{cell.source}" if has_role(cell, "grade") else cell.source))
        script += [("a cell of your own", source) for source in extras[name] if name]
    outcomes = list(
        zip((label for label, _ in script), run([source for _, source in script], timeout), strict=True)
    )
    marks.notes += [
        f"In {label}: {fault}" for label, fault in outcomes if fault and label.startswith(("a ", "answer "))
    ]
    for cell in filter(lambda cell: has_role(cell, "grade"), master.cells):
        name, most = cell_name(cell), cell.metadata["nbgrader"]["points"]
        if has_role(cell, "solution"):
            marks.parts.append(
                Part(_short(name), None if name in answers else 0, most, answers.get(name, "No answer."))
            )
        else:
            fault = dict(outcomes)[name]
            marks.parts.append(Part(_short(name), 0 if fault else most, most, fault or "Passed."))
            if fault and fault.startswith(("It was still running", "It crashed", "It shut")):
                marks.notes.append(f"In test {_short(name)}: {fault}")
    return marks


def _student_work(marks: Marks, released: Any) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The answers by cell, and the student's own code by the released cell that it follows."""
    originals = {cell_name(cell): cell for cell in released.cells if cell_name(cell)}
    answers, extras, last = dict[str, str](), defaultdict[str, list[str]](list), ""
    counts = Counter(cell.name for cell in marks.submission.cells)
    for cell in marks.submission.cells:
        if cell.name not in originals:
            extras[last] += [cell.source] * cell.is_code
        elif _is_changed(cell, originals[last := cell.name]):
            if has_role(originals[cell.name], "solution"):
                answers[cell.name] = cell.source
            elif "numbers" in originals[cell.name].metadata.get("tags", []):
                marks.notes.append(
                    "Its numbers are not those of this seed, and it was marked against this seed's."
                )
            else:
                marks.notes.append(f"Cell {_short(cell.name)} was edited, and the original was used.")
    for name in originals:
        if counts[name] != 1:
            fate = (
                "was duplicated, and the last edited copy of an answer counts"
                if counts[name]
                else "was deleted"
            )
            marks.notes.append(f"Cell {_short(name)} {fate}.")
    return answers, extras


def _is_changed(cell: Cell, original: Any) -> bool:
    return cell.source.split() not in ([], original.source.split(), original.metadata["handed_out"].split())


def _short(name: str) -> str:
    return name.partition("-")[2]

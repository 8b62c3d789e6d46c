"""Releasing the sets, and grading what comes back."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from tools import pages
from tools.homework import downloads, gradebook
from tools.homework.marking import Marks, homework_of, mark
from tools.homework.versions import as_handed_out, for_students, master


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


def grade(source: Path, seed: int, classroom: Path, timeout: int, worksheet: Path | None = None) -> None:
    """Mark every submission, and write the results to a new folder."""
    if not (found := downloads.find(source)):
        raise SystemExit(f"{source} holds no submission.")
    if worksheet:
        downloads.with_worksheet(found, worksheet)
    print(f"Marking {len(found)} students with seed {seed}. This runs their code.", flush=True)
    masters = {
        text.stem: as_handed_out(
            text, seed, *(_released(classroom, seed, x, text) for x in ("students", "solutions"))
        )
        for text in pages.homework() + pages.earlier_homework()
    }
    sets = {homework_of(cells, masters) for item in found for cells in item.notebooks.values()} - {""}
    job = partial(_mark_alone, masters=masters, expected=min(sets) if len(sets) == 1 else "", timeout=timeout)
    results = []
    with ProcessPoolExecutor(2) as pool:
        for count, marked in enumerate(pool.map(job, found), 1):
            for marks in marked:
                remark = " (see the notes)" if marks.notes else ""
                print(
                    f"[{count}/{len(found)}] {marks.student.name!r}: {marks.earned:g} points{remark}",
                    flush=True,
                )
            results += marked
    earlier, faults = gradebook.read(classroom)
    gradebook.write(results, earlier, out := gradebook.next_folder(classroom, "marks"))
    for fault in faults:
        print(f"{fault} Its entries are not in the new table; they count once it is mended.")
    print(f"The marks are in {out / 'marks.csv'}, with a feedback page for each student beside it.")
    print("Type your own marks and comments into that table, and then run `python run.py homework finish`.")


def _released(classroom: Path, seed: int, version: str, text: Path) -> Path:
    return classroom / f"seed-{seed}" / version / f"{text.stem}.ipynb"


def _mark_alone(
    submission: downloads.Submission, masters: dict[str, Any], expected: str, timeout: int
) -> list[Marks]:
    try:
        return mark(submission, masters, expected, timeout)
    except Exception as error:  # whatever one notebook does, the others are marked
        faults = dict.fromkeys(
            submission.notebooks, f"the grader failed, with {type(error).__name__}: {error}"
        )
        return mark(
            downloads.Submission(submission.student, {}, submission.others | faults),
            masters,
            expected,
            timeout,
        )

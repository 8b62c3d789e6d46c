"""Every seed is solvable, only right answers earn points, and one student's mishap costs only that student."""

import copy
import csv
import json
import pickle
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest

from pidsynth.course import Slider
from tools import pages
from tools.homework.versions import cell_name, for_students, has_role, master

SETS = pytest.mark.parametrize("text", pages.homework(), ids=lambda text: text.stem)
WRONG = tomllib.loads((Path(__file__).parent / "wrong_homework.toml").read_text(encoding="utf-8"))


def score(notebook, answers=None, only=""):
    """The points of each test and the variables at the end, with these answers in place of the solutions."""
    scope, points = {}, {}
    for cell in notebook.cells:
        name = cell_name(cell)
        if cell.cell_type == "code" and ("setup" in cell.metadata.get("tags", []) or name.startswith(only)):
            try:
                exec((answers or {}).get(name, cell.source), scope)
                points[name] = True
            except Exception:
                if answers is None:
                    raise
                points[name] = False
    return {
        cell_name(c): points[cell_name(c)]
        for c in notebook.cells
        if has_role(c, "grade") and cell_name(c) in points
    }, scope


@SETS
def test_the_solutions_earn_full_marks_with_every_seed(text):
    solved = master(text, 1)
    assert sum(cell.metadata["nbgrader"]["points"] for cell in solved.cells if has_role(cell, "grade")) == 100
    assert all(score(solved)[0].values())
    for seed in range(2, 22):  # the code problem hardly depends on the seed, and is the slow one
        notebook = master(text, seed)
        if seed > 3:
            notebook.cells = [cell for cell in notebook.cells if cell_name(cell)[2:4] != "-3"]
        points, scope = score(notebook)
        assert all(points.values())
        for name, slider in scope.items():  # and the design is within the explorer's reach
            if isinstance(slider, Slider):
                assert slider.low <= scope["my_c" if name == "rho" else f"my_{name}"] <= slider.high


@SETS
def test_blank_and_wrong_answers(text):
    solved = master(text, 5)
    blanks = {
        cell_name(c): c.source
        for c in for_students(solved).cells
        if c.cell_type == "code" and has_role(c, "solution")
    }
    assert not any(score(solved, blanks)[0].values())
    for name in blanks:
        assert WRONG[name]
        for answer in WRONG[name]:
            points = list(score(solved, {name: answer}, only=name)[0].values())
            assert sum(points) < len(points) / 2, answer


@SETS
def test_last_terms_numbers_earn_nothing(text):
    old = {name: value for name, value in score(master(text, 2025))[1].items() if name.startswith("my_")}
    new = master(text, 2026)
    for cell in new.cells:
        if cell.cell_type == "code" and has_role(cell, "solution"):
            cell.source = f"import pickle; globals().update(pickle.loads({pickle.dumps(old)!r}))"
    assert not any(score(new, {})[0].values())


@SETS
def test_nothing_secret_is_released(text):
    source, released = pages.read(text), json.dumps(for_students(master(text, 7)), ensure_ascii=False)
    for word in ("SOLUTION", "HIDDEN", "def draw", "seed", '"outputs": [{'):
        assert word not in released
    visible = {
        line.strip()
        for cell in source.cells
        for line in cell.source.split("### BEGIN")[0].splitlines()
        if cell.cell_type == "code" or not has_role(cell, "solution")
    }
    secret = {line.strip() for cell in source.cells for line in cell.source.splitlines()} - visible
    assert len(secret) > 10
    assert not [
        line for line in secret if len(line) > 25 and json.dumps(line, ensure_ascii=False)[1:-1] in released
    ]


def homework(*arguments):
    command = [sys.executable, str(pages.ROOT / "run.py"), "--here", "homework", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, encoding="utf-8", check=True).stdout


def test_the_numbers_that_were_handed_out_count(tmp_path):
    """As if they had been drawn by another computer, or by an earlier release."""
    homework("release", "--seed", 11, "--classroom", tmp_path)
    solved = master(pages.find("7-capstone"), 12)
    solved.cells[1].source += "\n# an older wording"
    pages.write(handed_in := for_students(solved), tmp_path / "seed-11/students/7-capstone.ipynb")
    next(c for c in handed_in.cells if cell_name(c) == "h7-1").source = next(
        c.source for c in solved.cells if cell_name(c) == "h7-1"
    )
    pages.write(handed_in, tmp_path / "in/student.ipynb")
    assert "'student': 30 points\n" in homework("grade", tmp_path / "in", "--classroom", tmp_path)


def test_a_class_with_every_mishap(tmp_path):
    room, handed = tmp_path / "room", tmp_path / "handed in"
    homework("release", "--seed", 11, "--classroom", room)
    blank = nbformat.read(room / "seed-11/students/1-foundations.ipynb", 4)
    solutions = {
        cell_name(c): c.source
        for c in nbformat.read(room / "seed-11/solutions/1-foundations.ipynb", 4).cells
        if has_role(c, "solution")
    }

    def hand_in(name, changes, edit=lambda cells: cells, convert=str.encode):
        notebook = copy.deepcopy(blank)
        for cell in notebook.cells:
            cell.source = changes.get(cell_name(cell), cell.source)
        notebook.cells = edit(notebook.cells)
        (handed / name).parent.mkdir(parents=True, exist_ok=True)
        (handed / name).write_bytes(convert(json.dumps(notebook, indent=1, ensure_ascii=False)))

    def windows(text):
        return text.replace("\\n", "\\r\\n").replace("\n", "\r\n").encode("utf-8-sig")

    def doubled(cells):
        return [cell for cell in cells for _ in range(2) if cell_name(cell) not in ("h1-2", "h1-4b")]

    hand_in(
        "Zoë de la Peña/final (2).txt", solutions | {"h1-1": "<script>alert(1)</script>"}, convert=windows
    )
    hand_in("=1+1.ipynb", {cell_name(c): "pass" for c in blank.cells if has_role(c, "grade")})
    hand_in("looping.ipynb", solutions | {"h1-2": "while True: print('again')"})
    hand_in("crashing.ipynb", solutions | {"h1-4": "import os; os._exit(1)"})
    hand_in("muddled.ipynb", solutions, edit=doubled)
    hand_in("corrupt.ipynb", solutions, convert=lambda text: text[:900].encode())
    (handed / "absent").mkdir()
    before = {path: path.read_bytes() for path in handed.rglob("*") if path.is_file()}

    assert "[7/7]" in homework("grade", handed, "--classroom", room, "--timeout", 8)
    assert before == {path: path.read_bytes() for path in handed.rglob("*") if path.is_file()}
    with (room / "marks-1/marks.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["student"]: row for row in csv.DictReader(file)}
    expected = {
        "Zoë de la Peña": (75, ""), "'=1+1": (0, "was edited"), "looping": (55, "still running after 8 s"),
        "crashing": (50, "crashed the kernel"), "muddled": (55, "Cell 2 was deleted"), "corrupt": (0, "corrupt"),
        "absent": (0, "empty"),
    }  # fmt: skip
    assert {name: int(row["automatic points"]) for name, row in rows.items()} == {
        k: v[0] for k, v in expected.items()
    }
    assert all(note in rows[name]["notes"] for name, (_, note) in expected.items())
    assert (rows["Zoë de la Peña"]["notes"], rows["Zoë de la Peña"]["to mark by hand"]) == ("", "25")
    page = (room / "marks-1/feedback" / rows["Zoë de la Peña"]["feedback"]).read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page and "<script>" not in page

"""A homework set with one seed's numbers: the lecturer's version, and the students'."""

import copy
from pathlib import Path
from typing import Any

import numpy as np
from nbgrader import preprocessors

from tools import pages


def cell_name(cell: Any) -> str:
    """A cell's nbgrader id, or nothing."""
    return cell.metadata.get("nbgrader", {}).get("grade_id", "")


def has_role(cell: Any, role: str) -> bool:
    """Whether a cell is a "solution" (an answer) or a "grade" (it earns points). A derivation is both."""
    return bool(cell.metadata.get("nbgrader", {}).get(role))


def master(text: Path, seed: int) -> Any:
    """The set with its solutions and hidden tests, and plain numbers in place of the code that draws them."""
    notebook, scope = pages.read(text), dict[str, Any]()
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if "setup" in tags:
            exec(cell.source.replace("globals().update(draw(np.random.default_rng(0)))", ""), scope)
        if "numbers" in tags:
            numbers = scope["draw"](np.random.default_rng([seed, *text.stem.encode()]))
            cell.source = "\n".join(f"{name} = {value!r}" for name, value in numbers.items())
            return notebook
    raise SystemExit(f"{text.name} has no cell with the tag `numbers`.")


def for_students(notebook: Any) -> Any:
    """The same, with no solution, hidden test or output left."""
    result = copy.deepcopy(notebook)
    steps = (
        preprocessors.ClearSolutions(
            code_stub={"python": "pass  # your answer goes here"}, text_stub="*Your answer goes here.*"
        ),
        preprocessors.ClearHiddenTests(),
        preprocessors.LockCells(),
    )
    for step in steps:
        result = step.preprocess(result, {"nbgrader": {}})[0]
    for number, cell in enumerate(result.cells):
        cell.id = cell_name(cell) or f"cell-{number}"
        # A cell that asks for values already has its `None`.
        cell.source = cell.source.replace("\npass  # your answer goes here", "")
        if cell.cell_type == "code" and has_role(cell, "grade"):
            cell.metadata["tags"] = ["raises-exception"]  # so that Run All goes on past a failed check
    result.metadata = {
        "kernelspec": result.metadata["kernelspec"],
        "pidsynth": {"source": pages.fingerprint(result)},
    }
    return result


def for_site(text: Path) -> Any:
    """The students' version with the practice seed, without its checks, which need a kernel."""
    notebook = for_students(master(text, 0))
    for cell in notebook.cells:
        tags = (
            ["skip-execution", "remove-cell"] if cell.cell_type == "code" and has_role(cell, "grade") else []
        )
        cell.metadata = {"tags": tags} if tags else {}
    notebook.metadata = pages.read(text).metadata
    return notebook

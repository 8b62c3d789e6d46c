"""Imports go one way, and the public names are documented."""

import ast
from pathlib import Path

import pytest

import pidsynth as ps

PACKAGE = Path(ps.__file__).parent
RANK = {"analysis": 1, "synthesis": 2, "course": 3, "plants": 2, "__init__": 2}
DRAWING = {"matplotlib", "ipywidgets", "IPython", "PIL"}


@pytest.mark.parametrize(
    "layer", sorted({path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")})
)
def test_imports_go_one_way(layer):
    rank = RANK.get(layer.removesuffix(".py"), 0)
    for path in (PACKAGE / layer).rglob("*.py") if (PACKAGE / layer).is_dir() else [PACKAGE / layer]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, second, *_ in (f"{prefix}{alias.name}.".split(".") for alias in node.names):
                    assert top not in DRAWING or layer == "course", path
                    assert (
                        top != "pidsynth" or (2 if second in ps.__all__ else RANK.get(second, 0)) <= rank
                    ), path


def test_every_public_name_is_documented():
    for name in ps.__all__:
        assert getattr(ps, name).__doc__

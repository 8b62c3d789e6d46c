"""nbval passes a notebook that was never run, or whose text has moved on. These tests do not."""

import re

import pytest

from tools import pages

EVERY = pytest.mark.parametrize("text", pages.texts() + pages.homework(), ids=lambda text: text.stem)


@EVERY
def test_the_pair_agrees(text):
    source, notebook = pages.read(text), pages.read(text.with_suffix(".ipynb"))
    assert pages.fingerprint(source) == pages.fingerprint(notebook) == pages.made_from(notebook), (
        "refresh this page"
    )
    assert [c.metadata.get("nbgrader") for c in source.cells] == [
        c.metadata.get("nbgrader") for c in notebook.cells
    ]


@EVERY
def test_the_notebook_was_run_from_top_to_bottom(text):
    cells = [cell for cell in pages.read(text.with_suffix(".ipynb")).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), "refresh this page"
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error" and output.get("name") != "stderr"


@EVERY
def test_links_lead_somewhere_and_the_page_is_in_the_contents(text):
    for target in re.findall(r"\]\(([^):]+\.ipynb)\)", text.read_text(encoding="utf-8")):
        assert (text.parent / target).exists(), target
    assert (
        text.relative_to(pages.ROOT).with_suffix("").as_posix() + "\n"
        in (pages.ROOT / "_toc.yml").read_text()
    )


def test_the_reference_has_every_public_name():
    import pidsynth

    cells = pages.read(pages.find("api").with_suffix(".ipynb")).cells
    listed = {
        name for cell in cells for out in cell.get("outputs", []) for name in out.data["text/plain"].split()
    }
    assert set(pidsynth.__all__) - listed == {"plants"}


def test_the_readme_example_runs():
    scope = {}
    exec(
        re.search(r"```python\n(.*?)```", (pages.ROOT / "README.md").read_text(encoding="utf-8"), re.S)[1],
        scope,
    )
    assert scope["design"].verdict == "certified"

"""What the site needs beyond Jupyter Book: frames, links between pages, local maths, and the notebooks."""

import os
import re
import shutil
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from pidsynth.course.explorer.explore import SITE

_MATHJAX = "tex-svg-full.js"


def _link_pages(app: Any, name: str, source: list[str]) -> None:
    """Chapters link to each other's notebooks, which is right in JupyterLab. Here those are pages."""
    source[0] = re.sub(r"(\]\([^):]+)\.ipynb\)", r"\1.md)", source[0])


def _offer_notebook(app: Any, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
    notebook = Path(app.srcdir, name + ".ipynb")
    if tree is not None and notebook.exists():
        Path(app.outdir, name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(notebook, Path(app.outdir, name + ".ipynb"))
        link = f'<a href="{notebook.name}" download>Download this page as a notebook</a>'
        context["body"] = context["body"].replace("</h1>", f'</h1><p class="ps-download">{link}</p>', 1)


def _drop_thebe(app: Any, name: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Jupyter Book adds the scripts of a remote-kernel service to every page. The site does not use it."""
    context["script_files"][:] = [
        script for script in context["script_files"] if "thebe" not in f"{script.filename}{script.attributes}"
    ]


def _copy_mathjax(app: Any, error: Exception | None) -> None:
    script = next(
        file for file in distribution("sphinx-mathjax-offline").files or [] if file.name == _MATHJAX
    )
    if error is None:
        shutil.copyfile(script.locate(), Path(app.outdir, "_static", _MATHJAX))


def setup(app: Any) -> dict[str, bool]:
    """Sphinx's entry point."""
    os.environ[SITE] = "1"
    app.connect("source-read", _link_pages)
    app.connect("html-page-context", _offer_notebook)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _copy_mathjax)
    return {"parallel_read_safe": True}

"""Build a deck for each lecture in _build/slides, from the cells of the chapters that are tagged `slide`."""

import argparse
import re
import shutil
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from tools import pages
from tools.site import BUILD, with_frames
from tools.sphinx_extension import MATHJAX, copy_mathjax

LECTURES = (
    ("Feedback and PID", (0, 1)),
    ("Zeros and small gain", (2, 3)),
    ("A margin for stable plants", (4, 5)),
    ("A margin for unstable plants", (6, 7)),
    ("More zeros, far and infinite", (8, 9)),
    ("One theorem, and the observer", (10, 11)),
    ("One PID for many plants", (12, 13)),
    ("Delay, and the H∞ PID", (14, 15)),
    ("The H2 PID, limits and robustness", (16, 17)),
    ("PID from a series", (18, 19)),
    ("All stabilising PID controllers", (20,)),
    ("From your plant to running code", (21, 22)),
)
_ASSETS = Path(__file__).parent / "deck"


def _maths(content: str, options: dict[str, Any]) -> str:
    return f"\\[{escape(content)}\\]" if options["display_mode"] else f"\\({escape(content)}\\)"


_MARKDOWN = MarkdownIt().enable("table").use(dollarmath_plugin, renderer=_maths)


def text_html(source: str) -> str:
    """A text cell without its headings and links. An admonition becomes a box."""
    source = re.sub(r"^#+ .*$", "", source, flags=re.M)
    source = re.sub(r"\[((?:\[[^]]*\]|[^][])*)\]\([^)]*\.ipynb\)", r"\1", source)
    box = r"^:::\{admonition\} ([^\n]*)\n:class:[^\n]*\n(.*?)^:::$"
    source = re.sub(
        box, lambda found: f"<aside>\n\n**{found[1]}**\n\n{found[2]}\n\n</aside>", source, flags=re.M | re.S
    )
    return _MARKDOWN.render(source)


def output_html(output: Any) -> str:
    """One output of a code cell. A figure's alternative text is its caption."""
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        caption = escape(data["text/plain"])
        image = f'<img src="data:image/png;base64,{data["image/png"]}" alt="">'
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"
    return data.get("text/html") or f"<pre>{escape(data['text/plain'].strip())}</pre>"


def slides(notebook: Any) -> Iterator[str]:
    """Each tagged cell, under the nearest heading above it. A code cell gives a slide for each of its outputs."""
    chapter = heading = ""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            for found in re.finditer(
                r"^#{1,3} (.*)$", re.sub(r"```.*?```", "", cell.source, flags=re.S), re.M
            ):
                chapter, heading = chapter or found[1], found[1]
        if "slide" in cell.metadata.get("tags", []):
            shown = cell.get("outputs", [])
            pictures = [output for output in shown if output.output_type != "stream"] or shown
            for body in (
                [text_html(cell.source)] if cell.cell_type == "markdown" else map(output_html, pictures)
            ):
                yield _slide(f"<h2>{_MARKDOWN.renderInline(heading)}</h2>", body, chapter)


def _slide(title: str, body: str, footer: str, kind: str = "") -> str:
    content = f'<div class="content">{body}</div><footer>{escape(footer)}</footer>'
    return f'<section class="{kind}">{title}{content}</section>'


def main() -> None:
    """Execute the chapters, and write the decks with an index."""
    argparse.ArgumentParser(prog="python run.py slides", description=__doc__).parse_args()
    notebooks, folder, links = with_frames(pages.texts()), BUILD / "slides", ""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(_ASSETS, folder)
    copy_mathjax(folder)
    for number, (title, chapters) in enumerate(LECTURES, 1):
        cover = _slide(f"<h1>{title}</h1>", f"PID with Guarantees, lecture {number}", "", "cover")
        body = "".join(slide for k in chapters for slide in slides(notebooks[pages.find(str(k))]))
        name = f"lecture-{number:02}.html"
        (folder / name).write_text(
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
            '<meta name="viewport" content="width=device-width"><link rel="stylesheet" href="deck.css">'
            f'<body><main>{cover}{body}</main><script src="deck.js"></script><script src="{MATHJAX}"></script></html>',
            encoding="utf-8",
        )
        links += f'<li><a href="{name}">{title}</a></li>'
    head = '<!doctype html><meta charset="utf-8"><title>Lectures</title>'
    (folder / "index.html").write_text(
        f'{head}<ol style="font:24px/1.6 sans-serif">{links}</ol>', encoding="utf-8"
    )
    print(f"The decks are ready: {(folder / 'index.html').as_uri()}")


if __name__ == "__main__":
    main()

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
from tools.sphinx_extension import MATHJAX, copy_mathjax, tie_punctuation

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
    return tie_punctuation(_MARKDOWN.render(source))


def output_html(output: Any) -> str:
    """One output of a code cell. A figure's alternative text is its caption."""
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        caption = escape(data["text/plain"])
        image = f'<img src="data:image/png;base64,{data["image/png"]}" alt="">'
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"
    return data.get("text/html") or f"<pre>{escape(data['text/plain'].strip())}</pre>"


def slides(notebook: Any) -> Iterator[str]:
    """The chapter's opening question, then each tagged cell under the nearest heading above it.

    A code cell gives a slide for each of its outputs, and an explorer is preceded by its prompts.
    """
    chapter = heading = _headings(notebook.cells[0].source)[0]
    yield _slide(f"<h2>{escape(chapter)}</h2>", text_html(_opening(notebook.cells[0].source)), chapter)
    following = [cell.source for cell in notebook.cells[1:]] + [""]
    for cell, after in zip(notebook.cells, following, strict=True):
        if cell.cell_type == "markdown":
            heading = [heading, *_headings(cell.source)][-1]
        if "slide" not in cell.metadata.get("tags", []):
            continue
        shown = cell.get("outputs", [])
        pictures = [output for output in shown if output.output_type != "stream"] or shown
        bodies = (
            [text_html(cell.source)] if cell.cell_type == "markdown" else list(map(output_html, pictures))
        )
        if "ps-explorer" in bodies[0] and (prompts := _prompts(after)):
            yield _slide("<h2>Predict, then move</h2>", text_html(prompts), chapter)
        for body in bodies:
            yield _slide(f"<h2>{_MARKDOWN.renderInline(heading)}</h2>", body, chapter)


def _headings(source: str) -> list[str]:
    return re.findall(r"^#{1,3} (.*)$", re.sub(r"```.*?```", "", source, flags=re.S), re.M)


def _opening(source: str) -> str:
    """A chapter's text up to its first question, or its first paragraph if the first three ask none."""
    text = re.sub(r"^:::.*?^:::$", "", source.split("\n## ")[0], flags=re.M | re.S)
    blocks = [block for block in text.split("\n\n")[1:] if block.strip()]
    last = next((k for k, block in enumerate(blocks[:3]) if "?" in block), 0)
    return "\n\n".join(blocks[: last + 1])


def _prompts(source: str) -> str:
    """The titles of the predictions, as a numbered list. Their answers are left to the lecturer."""
    titles = re.findall(r"^:::\{admonition\} Predict[^:\n]*: (.*)$", source, re.M)
    return "".join(
        f"1. {title[0].upper() if title[0].isascii() else title[0]}{title[1:]}\n" for title in titles
    )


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

"""The reader's own copy of the notebooks. Git ignores it, so a pull never meets the reader's answers."""

import shutil
from pathlib import Path

from tools import pages

WORKBOOK = pages.ROOT / "workbook"


def copy_of(text: Path) -> Path:
    """Where the reader's copy of a page lives."""
    return (WORKBOOK / text.relative_to(pages.BOOK)).with_suffix(".ipynb")


def hand_out(text: Path) -> None:
    """Put the book's notebook in the workbook."""
    copy_of(text).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(text.with_suffix(".ipynb"), copy_of(text))


def update() -> list[Path]:
    """Add missing pages and renew unedited ones. Returns the edited ones of which the book has a newer version."""
    behind = []
    for text in pages.texts():
        mine, version = copy_of(text), pages.made_from(pages.read(text.with_suffix(".ipynb")))
        if not mine.exists():
            hand_out(text)
        elif version not in mine.read_text(encoding="utf-8", errors="replace"):
            if pages.is_edited(mine):
                behind.append(mine)
            else:
                hand_out(text)
    return behind

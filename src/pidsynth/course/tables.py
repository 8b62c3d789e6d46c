"""Numbers for reading: one value, a table, or printed values beside computed ones."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from html import escape
from typing import Any

import numpy as np

from pidsynth._text import Printable, matrix_text, real_text, root_text, roots_text


def text(value: Any, digits: int = 4) -> str:
    """A number, a list of roots (rightmost first, each pair once) or a matrix, to so many digits."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or isinstance(value, str):
        return "–" if value is None else value
    if isinstance(value, int | np.integer):
        return str(value).replace("-", "−")
    array = np.asarray(value)
    if array.ndim == 0:
        return root_text(complex(array), digits)
    if array.ndim == 2:
        return matrix_text(array, digits)
    if array.dtype.kind == "c" or not array.size:
        return roots_text(array, digits)
    return ", ".join(real_text(x, digits) for x in array)


class Table(Printable):
    """Rows of text under a header."""

    def __init__(self, rows: list[list[str]]) -> None:
        self._rows = rows

    def __repr__(self) -> str:
        return "\n".join(" | ".join(row) for row in self._rows)

    def _repr_html_(self) -> str:
        head, *body = (
            "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(x)}</{tag}>' for x in row) + "</tr>"
            for row, tag in zip(self._rows, ["th"] + ["td"] * (len(self._rows) - 1), strict=True)
        )
        return (
            f'<div style="overflow-x:auto"><table class="pidsynth-table"><thead>{head}</thead>'
            f"<tbody>{''.join(body)}</tbody></table></div>"
        )


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 4) -> Table:
    """A table whose cells are formatted by `text`."""
    cells = [[text(value, digits) for value in row] for row in rows]
    if any(len(row) != len(header) for row in cells):
        raise ValueError(f"Every row must have {len(header)} cells, as the header has.")
    return Table([list(header), *cells])


def compare(rows: Iterable[tuple[str, str, complex]]) -> Table:
    """A table of (quantity, printed, computed), which says whether each pair agrees.

    The printed value is a string, such as "9.9385" or "-4.93 ± 2.53j". The two agree if they are within one unit
    of its last digit. A computed `int` is a count, and must be equal.
    """
    cells = []
    for name, printed, computed in rows:
        parts = [Decimal(x) for x in re.findall(r"-?[\d.]+(?:e-?\d+)?", printed.replace("−", "-"))]
        actual = [complex(computed).real, abs(complex(computed).imag)]
        if not 1 <= len(parts) <= 2:
            raise ValueError(f'A printed value looks like "9.9385" or "-4.93 ± 2.53j", not {printed!r}.')
        units = [10.0 ** int(part.as_tuple().exponent) for part in parts]
        wanted = [*map(float, parts), 0.0]
        agrees = all(abs(actual[k] - wanted[k]) <= 1.000001 * units[min(k, len(parts) - 1)] for k in (0, 1))
        agrees &= not isinstance(computed, int) or computed == wanted[0]
        digits = int(np.clip(len(parts[0].as_tuple().digits) + 1, 4, 7))
        cells.append(
            [name, printed.replace("-", "−"), text(computed, digits), "agrees" if agrees else "differs"]
        )
    return table(["Quantity", "Printed", "Computed", "Verdict"], cells)

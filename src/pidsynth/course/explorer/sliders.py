"""Sliders, declared once for both JupyterLab and the site."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from pidsynth._arrays import number


@dataclass(frozen=True)
class Slider:
    """One argument of an explorer, from `low` to `high`, starting at `value`.

    Parameters
    ----------
    log
        Whether the scale is logarithmic.
    whole
        Whether only whole numbers make sense.
    label
        What to call it. An argument named after a Greek letter gets that letter.
    marks
        Values that the text mentions. The site has only a few stops on each slider, and these are among them.
    """

    low: float
    high: float
    value: float
    _: KW_ONLY
    log: bool = False
    whole: bool = False
    label: str = ""
    marks: Sequence[float] = ()

    def __post_init__(self) -> None:
        low, high = number("A slider's low end", self.low), number("A slider's high end", self.high)
        if low >= high or not all(
            low <= number("A slider's value", x) <= high for x in (self.value, *self.marks)
        ):
            raise ValueError(f"A slider needs low < high, with its value and marks between them: {self}.")
        if self.log and low <= 0:
            raise ValueError(f"A logarithmic slider needs a positive low end, not {low:g}.")

    def cast(self, value: float) -> float:
        """A position as the argument that the explorer passes on."""
        return round(value) if self.whole else float(value)

    def stops(self, count: int) -> list[float]:
        """About `count` round values across the range, with the ends, the start and the marks among them."""
        place: Any = np.log if self.log else np.asarray
        kept = sorted({self.low, self.high, self.value, *self.marks})
        unit = 1 if self.whole else self.step
        fine = np.geomspace(self.low, self.high, 400) if self.log else np.linspace(self.low, self.high, 400)
        pool = np.array([float(f"{x:.2g}" if self.log else f"{round(x / unit) * unit:.6g}") for x in fine])
        pool = pool[(pool > self.low) & (pool < self.high)]
        while len(kept) < count and len(pool):
            gaps = np.abs(place(pool)[:, None] - place(kept)).min(axis=1)
            if gaps.max() < 1e-12:
                break
            kept.append(float(pool[gaps.argmax()]))
        return sorted({self.cast(x) for x in kept})

    @property
    def step(self) -> float:
        """A round step that gives between 80 and 200 positions. On a logarithmic slider it is in decades."""
        span = np.log10(self.high / self.low) if self.log else self.high - self.low
        decade = 10.0 ** np.floor(np.log10(span / 80))
        return float(max(k * decade for k in (1, 2, 5) if k * decade <= span / 80 * (1 + 1e-9)))

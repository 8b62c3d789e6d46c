"""Matplotlib figures in the book's style."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from cycler import cycler
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from pidsynth._text import subscript

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ("-", "--", "-.", ":")
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "font.size": 11,
    "legend.fontsize": 10,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "lines.linewidth": 1.8,
}


def figure(columns: int = 1, rows: int = 1, *, height: float = 3.2, **options: Any) -> Any:
    """The axes of a new figure as wide as the page. `options` go to `plt.subplots`."""
    plt.rcParams.update(_STYLE)
    size = (6.2 if columns == 1 else 7.4, height if rows == 1 else 0.72 * height * rows)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)[1]


def show(description: str) -> None:
    """Show the current figure.

    `description` is its caption and alternative text: say what a reader should see in it.
    """
    try:
        from IPython.display import display
    except ImportError:  # a plain script
        plt.show()
        return

    drawn, packed, current = io.BytesIO(), io.BytesIO(), plt.gcf()
    current.savefig(drawn, format="png", dpi=150, facecolor="white")
    plt.close(current)
    (words := PngInfo()).add_itxt("Description", description)
    few_colours = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    few_colours.save(packed, "png", pnginfo=words)
    bundle = {"image/png": base64.b64encode(packed.getvalue()).decode(), "text/plain": description}
    details = {"alt": description, "width": round(96 * current.get_figwidth())}
    display(bundle, metadata={"image/png": details}, raw=True)


def plot_poles(ax: Any, poles: Any, *, h: float | None = None, zeros: Any = (), label: str = "poles") -> None:
    """Draw poles as crosses and zeros as circles, with the line Re s = −h if `h` is given."""
    ax.plot(np.real(poles), np.imag(poles), "x", markersize=8, markeredgewidth=2, label=label)
    if len(zeros):
        ax.plot(
            np.real(zeros), np.imag(zeros), "o", color="0.2", markersize=9, fillstyle="none", label="zeros"
        )
    ax.axvline(0, color="0.4", linewidth=0.8)
    if h:
        ax.axvline(-h, color="0.2", linestyle="--", linewidth=1.2, label="Re s = −h")
    ax.set(xlabel="Re s", ylabel="Im s")
    ax.legend()


def plot_steps(
    loops: Mapping[str, Any], horizon: float, *, signal: str = "output", load: bool = False, unit: str = "s"
) -> Any:
    """A new figure of step responses: a panel for each channel, and a curve for each named design or loop.

    `signal="control"` draws u in place of y, and `load=True` steps the load in place of the reference.
    """
    axes = None
    for k, (name, item) in enumerate(loops.items()):
        loop = getattr(item, "loop", item)
        response = (loop.load_step if load else loop.step)(horizon, signal=signal)
        rows, columns = response.y.shape[:2]
        if axes is None:
            axes = figure(columns, rows, sharex=True, sharey="row", squeeze=False)
        for (i, j), ax in np.ndenumerate(axes):
            ax.plot(response.t, response.y[i, j], linestyle=_DASHES[k % 4], label=name)
    if axes is None:
        raise ValueError("Give at least one design or loop, as {name: design}.")
    for i, ax in enumerate(axes[:, 0]):
        ax.set_ylabel(("output y" if signal == "output" else "control u") + subscript(i, len(axes)))
    for j, (top, bottom) in enumerate(zip(axes[0], axes[-1], strict=True)):
        top.set_title(
            ("step in the load v" if load else "step in the reference r") + subscript(j, len(axes[0]))
        )
        bottom.set_xlabel(f"time ({unit})")
    if len(loops) > 1:
        axes[0, 0].figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return axes

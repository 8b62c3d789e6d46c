"""The feedback loop as a block diagram."""

from itertools import pairwise

import matplotlib.pyplot as plt
from matplotlib.patches import Circle, FancyBboxPatch

from pidsynth.course.figures import COLORS, show


def loop_diagram(controller: str = "$C$", plant: str = "$G$", *, description: str | None = None) -> None:
    """Show the loop u = C(r − y), y = G(u + v). The two blocks' labels may hold Matplotlib's maths."""
    ax = plt.figure(figsize=(7.2, 1.9)).add_axes((0, 0, 1, 1))
    ax.set(xlim=(0, 14.4), ylim=(-1.9, 1.9), aspect="equal")
    ax.axis("off")

    def wire(*points: tuple[float, float]) -> None:
        for start, end in pairwise(points):
            head = {
                "arrowstyle": "-|>" if end == points[-1] else "-",
                "color": "0.15",
                "shrinkA": 0,
                "shrinkB": 0,
            }
            ax.annotate("", end, start, arrowprops=head)

    for x, label, name, color in (
        (2.7, controller, "controller", COLORS[0]),
        (8.9, plant, "plant", COLORS[1]),
    ):
        ax.add_patch(
            FancyBboxPatch((x + 0.1, -0.7), 3.5, 1.4, "round,pad=0.1", fc=color + "18", ec=color, lw=1.5)
        )
        written = ax.text(x + 1.85, 0, label, ha="center", va="center", fontsize=14)
        width = written.get_window_extent().width / ax.get_window_extent().width * 14.4
        written.set_fontsize(14 * min(1.0, 3.3 / (width or 1.0)))
        ax.text(x + 1.85, 1.0, name, ha="center", fontsize=10, color="0.3")
    for x in (1.4, 7.7):
        ax.add_patch(Circle((x, 0), 0.2, fc="white", ec="0.15"))
    for start, end in ((0.2, 1.2), (1.6, 2.7), (6.4, 7.5), (7.9, 8.9), (12.6, 14.2)):
        wire((start, 0), (end, 0))
    wire((7.7, 1.4), (7.7, 0.2))
    wire((13.3, 0), (13.3, -1.5), (1.4, -1.5), (1.4, -0.2))
    for x, y, name in (
        (0.5, 0.2, "r"),
        (2.1, 0.2, "e"),
        (6.85, 0.2, "u"),
        (8.0, 1.1, "v"),
        (13.7, 0.2, "y"),
        (1.0, -0.7, "-"),
    ):
        ax.text(x, y, f"${name}$", ha="center", fontsize=13)
    show(
        description
        or "Block diagram. The reference r minus the output y is the error e, which enters the controller. "
        "The control u plus the load v enters the plant, whose output is y."
    )

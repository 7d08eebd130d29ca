"""What the figures share."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints
from gpuped.scenario.fire.quantities import EXTINCTIONS
from gpuped.space.fire.hazard import Hazard
from gpuped.space.grid.cells import Grid

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)


def axis_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def literal(name: object) -> str:
    """Escape dollar signs. Matplotlib would read what stands between two of them as mathematics."""
    return str(name).replace("$", r"\$")


def plain_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)


def extent_of(grid: Grid) -> tuple[float, float, float, float]:
    (rows, columns), (left, bottom) = grid.links.shape, grid.origin
    return left, left + columns * grid.cell_size, bottom, bottom + rows * grid.cell_size


def outline(ax: Axes, area: BaseGeometry, colour: str, width: float, style: str = "-") -> None:
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(area))]
    ax.add_collection(LineCollection(rings, colors=colour, linewidths=width, linestyles=style))


def label(ax: Axes, name: str, point: ArrayLike, second_line: str = "") -> None:
    x, y = np.asarray(point)
    if not name or np.isnan(x):
        return
    short = name if len(name) <= 24 else f"{name[:12]}…{name[-10:]}"
    ax.annotate(
        literal(f"{short}\n{second_line}".strip()),
        (x, y),
        xytext=(0, 8),
        textcoords="offset points",
        ha="center",
        fontsize=8,
        bbox={"facecolor": "white", "alpha": 0.85, "edgecolor": "none", "pad": 1},
    )


def as_map(ax: Axes) -> None:
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    ax.use_sticky_edges = False
    ax.margins(0.03)
    ax.autoscale()
    ax.ticklabel_format(style="plain", useOffset=False)


SMOKE = ("#ffffff", "#e4e4e4", "#c8c8c8", "#a4a4a4", "#ffd9d2", "#ecc0b8", "#d3a59d", "#ad817a")
"""Ever thicker, and then the same where it is untenable."""


def smoke_shades(hazard: Hazard, seconds: float) -> Ints:
    """Return an index into SMOKE for each cell."""
    frames = hazard.levels[: int(seconds / hazard.frame_seconds) + 1]
    thickness = np.digitize(EXTINCTIONS[frames[-1]], (0.05, 0.5, 2)) if len(frames) else 0
    return np.asarray(thickness + len(SMOKE) // 2 * (hazard.aset <= seconds))

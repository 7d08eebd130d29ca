"""A building's storeys side by side on one sheet. A single floor keeps its own coordinates."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.report.figures.style import as_map, extent_of, literal, outline
from gpuped.scenario.schema import Scenario
from gpuped.space.building.layers import FlightLayer, Layer
from gpuped.space.site import Site

Shown = str | tuple[str, ...] | None
"""One storey, some, or all."""


def storey_of(scenario: Scenario) -> dict[str, str]:
    """Return the storey with which each layer is shown.

    Flights and landings go with the one above.
    """
    storeys = {floor.name: floor.name for floor in scenario.floors if not floor.is_landing}
    for flight in sorted(scenario.flights, key=lambda flight: -flight.top.elevation):
        storeys[flight.name] = storeys.setdefault(flight.top.floor, flight.top.floor)
        storeys.setdefault(flight.bottom.floor, storeys[flight.name])
    return {floor.name: floor.name for floor in scenario.floors} | storeys


class Panels:
    """The floors of a building, side by side on one sheet.

    Attributes:
        offsets: By the name of each layer that is shown, its shift on the sheet.
    """

    def __init__(self, scenario: Scenario, floor: Shown = None) -> None:
        self.is_building, storeys = scenario.is_building, storey_of(scenario)
        self.offsets: dict[str, Reals] = {name: np.zeros(2) for name in storeys}
        self.titles: dict[str, Reals] = {}
        if not self.is_building:
            if floor is not None:
                raise InputError(f"floor is {floor}, but this scenario has one plan. Leave it out.")
            return
        heights = {each.name: each.elevation for each in scenario.floors}
        shown = sorted(set(storeys.values()), key=lambda name: (heights[name], name))
        if floor is not None:
            chosen = floor if isinstance(floor, tuple) else (floor,)
            shown = sorted(
                (checks.one_of("floor", each, shown) for each in chosen), key=shown.index
            )
        shapes = [f.shape for f in scenario.floors] + [f.footprint for f in scenario.flights]
        low, high = np.reshape(shapely.total_bounds(shapes), (2, 2))
        pitch = high - low + (0.06, 0.12) * np.full(2, (high - low).max())
        columns = min(
            range(1, len(shown) + 1),
            key=lambda n: max(n * pitch[0] / 1.5, math.ceil(len(shown) / n) * pitch[1]),
        )
        places = {name: pitch * divmod(nth, columns)[::-1] for nth, name in enumerate(shown)}
        self.offsets = {
            layer: places[storey] for layer, storey in storeys.items() if storey in places
        }
        self.titles = {
            f"{name}, {heights[name]:g} m": places[name] + (low[0], high[1]) for name in shown
        }
        self.extent = low, low + pitch * (columns, math.ceil(len(shown) / columns))

    def layers(self, site: Site) -> list[Layer]:
        """Return the layers from below, as they cover each other."""
        shown = (layer for layer in site.layers if layer.name in self.offsets)
        return sorted(shown, key=lambda layer: not layer.is_storey)

    def shifted(self, layer: str, shape: BaseGeometry) -> BaseGeometry:
        return shapely.transform(shape, lambda points: points + self.offsets[layer])

    def points(self, site: Site) -> Reals:
        """Return each cell's place on the sheet. It is NaN on layers that are not shown."""
        shifts = [self.offsets.get(layer.name, (np.nan, np.nan)) for layer in site.layers]
        return np.asarray(site.grid.centres + np.array(shifts)[site.layer_of])

    def bounds(self, site: Site) -> tuple[Reals, Reals]:
        corners = self.extent if self.is_building else np.reshape(extent_of(site.grid), (2, 2)).T
        return corners[0], corners[1]

    def aspect(self, site: Site) -> float:
        """Return the sheet's height over its width."""
        width, height = np.subtract(*self.bounds(site))
        return float(height / width)

    def paint(
        self, ax: Axes, site: Site, values: ArrayLike, colours: Any, scale: Normalize
    ) -> None:
        """Paint `values`, which are by cell. NaN is left unpainted."""
        for layer in self.layers(site):
            own, offset = np.asarray(values, float)[layer.cells], self.offsets[layer.name]
            if isinstance(layer, FlightLayer):
                ax.add_collection(
                    PolyCollection(
                        list(layer.corners + offset),
                        array=own,
                        cmap=colours,
                        norm=scale,
                        zorder=0.5,
                    )
                )
                continue
            image = np.full(layer.grid.links.shape, np.nan)
            image[layer.grid.links != 0] = own
            left, right, bottom, top = extent_of(layer.grid) + offset.repeat(2)
            ax.imshow(
                image,
                colours,
                scale,
                origin="lower",
                extent=(left, right, bottom, top),
                interpolation="nearest",
            )

    def frame(self, ax: Axes, shapes: dict[str, BaseGeometry], colour: str) -> None:
        """Draw the outlines of the layers, and the titles."""
        for name, shape in shapes.items():
            if name in self.offsets:
                outline(ax, self.shifted(name, shape), colour, 0.6)
        for title, (x, y) in self.titles.items():
            ax.annotate(
                literal(title),
                (x, y),
                xytext=(0, 3),
                textcoords="offset points",
                fontsize=8 if len(self.titles) < 9 else 6,
                weight="bold",
            )
        as_map(ax)
        if len(self.titles) > 1:
            ax.set_axis_off()

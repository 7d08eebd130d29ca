"""Replayed runs as rows, with one for each person in each frame."""

import html
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuped import checks
from gpuped.errors import InputError
from gpuped.report.replay.replayer import Replayer
from gpuped.space.building.layers import Layer

Rows = NDArray[np.void]
_FIELDS = [("id", np.int64), ("frame", np.int64), ("x", np.float64), ("y", np.float64)]


def layers_of(replayer: Replayer, floor: str | None) -> list[Layer]:
    site = replayer.world.site
    if floor is None:
        return site.layers
    if not site.is_building:
        raise InputError(f"floor is {floor}, but this scenario has one plan. Leave it out.")
    return [site.by_name[checks.one_of("floor", floor, site.by_name)]]


def rows_of(
    replayer: Replayer, indices: Sequence[int], floor: str | None, *, is_many: bool = False
) -> Rows:
    """Return the rows of some runs, in the order of `indices`, and then by frame and person."""
    site, own = replayer.world.site, replayer.recorded
    fields: list[Any] = [*_FIELDS, ("z", np.float64)] if site.is_building else [*_FIELDS]
    fields += [("run", np.int32), ("group", np.int32)] if is_many else []
    by_cell = np.zeros(site.grid.cells + 1, fields)
    by_cell["x"][1:], by_cell["y"][1:] = site.grid.centres.T
    if site.is_building:
        by_cell["z"][1:] = site.heights
    names = own.results["group"].tolist() if replayer.world.groups else []
    places = np.array([names.index(each.given.name) for each in replayer.world.groups], np.int32)
    group_of = places[replayer.world.group_of]

    stretches = list(_stretches(replayer, indices, layers_of(replayer, floor)))
    stretches.sort(key=lambda stretch: stretch[:2])
    rows = np.empty(sum(np.count_nonzero(cells) for _, _, cells in stretches), fields)
    end = 0
    for nth, first_frame, cells in stretches:
        (inside,) = np.nonzero(cells.ravel())
        part = rows[end : (end := end + len(inside))]
        # As plain words, a row is copied in one go.
        words = part.view(np.int64).reshape(len(part), rows.itemsize // 8)
        np.take(
            by_cell.view(np.int64).reshape(len(by_cell), -1),
            cells.ravel()[inside],
            0,
            words,
            "clip",
        )
        frame = np.arange(len(cells)).repeat(np.count_nonzero(cells, axis=1))
        inside -= frame * cells.shape[1]
        part["id"], part["frame"] = inside, frame + first_frame
        if is_many:
            part["run"], part["group"] = own.run_numbers[indices[nth]], group_of[inside]
    return rows


def _stretches(
    replayer: Replayer, indices: Sequence[int], layers: list[Layer]
) -> Iterator[tuple[int, int, NDArray[np.integer]]]:
    """Yield a place in `indices`, a first frame, and that run's trail from there."""
    nth, is_all = 0, len(layers) == len(replayer.world.site.layers)
    while nth < len(indices):
        following = np.subtract(indices[nth : nth + replayer.runs_at_once], indices[nth])
        runs, frame = int((following == np.arange(len(following))).cumprod().sum()), 0
        for trail in replayer.trails(indices[nth], runs):
            if not is_all:
                trail = trail * ((trail > layers[0].cells.start) & (trail <= layers[0].cells.stop))
            yield from ((nth + run, frame, trail[run]) for run in range(runs))
            frame += trail.shape[1]
        nth += runs


class ShownRows(np.ndarray):  # type: ignore[type-arg,unused-ignore]
    """Rows that a notebook shows as a player. Anything taken from them is a plain array."""

    _page: Callable[[], str] | None = None

    @classmethod
    def of(cls, rows: Rows, replayer: Replayer, index: int, floor: str | None) -> Rows:
        def page() -> str:
            from gpuped.report.replay.player import player_page

            return player_page(replayer, index, floor)

        shown = rows.view(cls)
        shown._page = page
        return shown

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> Any:
        return np.asarray(self).__reduce__()

    def _repr_html_(self) -> str | None:
        if not self._page:
            return None
        frame = 'sandbox="allow-scripts" style="width: 100%; height: 560px; border: 0"'
        return f'<iframe {frame} srcdoc="{html.escape(self._page())}"></iframe>'

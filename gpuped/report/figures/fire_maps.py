"""Figures of a fire against the crowd, after Schröder, Arnold and Seyfried (2020)."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.ticker import LogLocator

from gpuped.arrays import Reals
from gpuped.backends.base import RunRange
from gpuped.errors import InputError
from gpuped.report.figures.maps import draw_map
from gpuped.report.figures.style import VERMILION, axis_or_new, plain_frame
from gpuped.report.replay.replayer import NOT_RECORDED, Replayer
from gpuped.results.one_point import OnePoint
from gpuped.results.results import Results
from gpuped.results.statistics.estimates import exposure_of
from gpuped.space.world import World

_MOST_RUNS, _MOST_VALUES = 400, 20_000_000
_BUDGET = {"numpy": 3e6, "cpu": 3e8, "cuda": 3e8}  # people times steps
_UNKNOWN, _UNKNOWN_COLOUR = -1e9, "#999999"


def _draw(
    own: OnePoint,
    ax: Axes | None,
    floor: str | None,
    values: Reals,
    colours: str,
    unit: str,
    scale: Normalize,
    world: World | None = None,
) -> Axes:
    """Draw a map of the fire, in grey where it has no data. It is on `world`'s cells, if given."""
    is_covered = world.hazard.is_covered if world and world.hazard else own.by_cell("fire_covers")
    shown = np.where(np.isnan(values) & (is_covered == 0), _UNKNOWN, values)
    palette = colormaps[colours].with_extremes(under=_UNKNOWN_COLOUR)
    return draw_map(
        own.results,
        own.number,
        ax,
        floor,
        shown,
        palette,
        unit,
        scale,
        world.site if world else None,
    )


def _aset(own: OnePoint) -> Reals:
    if not own.summary["fire"]:
        raise InputError("this figure needs a fire, and the scenario has none.")
    return np.asarray(own.by_cell("aset"))


def aset_map(
    results: Results, ax: Axes | None = None, *, point: int = 0, floor: str | None = None
) -> Axes:
    """Draw when each place becomes untenable. It is white if it never does."""
    aset = _aset(own := OnePoint(results, point))
    return _draw(
        own,
        ax,
        floor,
        aset,
        "plasma",
        "untenable after (s)",
        Normalize(0, np.nanmax(aset, initial=1)),
    )


def margin_runs(replayer: Replayer) -> int:
    """Return how many of the first runs are simulated again for the map of the margin."""
    affordable = (
        replayer.recorded.by_run("agent_steps").cumsum() <= _BUDGET[replayer.engine.name]
    ).sum()
    return max(min(int(affordable), _MOST_RUNS, _MOST_VALUES // replayer.world.grid.cells), 1)


def margin_map(
    results: Results, ax: Axes | None = None, *, point: int = 0, floor: str | None = None
) -> Axes:
    """Draw ASET less the time by which each place is left for good in 95 of 100 runs."""
    aset, replayer = _aset(own := OnePoint(results, point)), Replayer(own)
    replayer.warn_unless_exact()
    world, unit = replayer.world, "margin at the 95th percentile (s)"
    if not replayer.is_exact and world.hazard:
        aset, unit = world.hazard.aset, f"{unit}, {NOT_RECORDED}"
    runs = [
        RunRange(replayer.point, range(run, run + 1))
        for run in own.run_numbers[: margin_runs(replayer)].tolist()
    ]
    batches = (
        replayer.engine.run_ranges(runs[n : n + 16], lambda _: None)
        for n in range(0, len(runs), 16)
    )
    left = np.array(
        [counts.maps["last_steps"].astype(np.int32) for batch in batches for counts in batch]
    )
    late = np.quantile(left, 0.95, axis=0, method="higher")
    margin = np.where(late > 0, aset - late * replayer.step_seconds, np.nan)
    reach = np.nanmax(np.abs(margin), initial=1)
    return _draw(
        own,
        ax,
        floor,
        margin,
        "RdBu",
        unit,
        Normalize(-reach, reach),
        None if replayer.is_exact else world,
    )


def _with_dose(results: Results, point: int) -> OnePoint:
    if "dose" not in (own := OnePoint(results, point)).summary:
        raise InputError("this figure needs a fire with dose: true.")
    return own


def dose_map(
    results: Results, ax: Axes | None = None, *, point: int = 0, floor: str | None = None
) -> Axes:
    """Draw where people take their doses of gases and heat, as a mean over the runs."""
    own = _with_dose(results, point)
    doses = np.asarray(own.by_cell("dose_map")) / own.config["scenario"]["cell_size"] ** 2
    scale, unit = Normalize(0, doses.max() or 1), "dose taken in a run (per m²)"
    return _draw(own, ax, floor, np.where(doses > 0, doses, np.nan), "YlOrRd", unit, scale)


def risk_curve(results: Results, ax: Axes | None = None, *, point: int = 0) -> Axes:
    """Draw the chance that N or more people are incapacitated, with its 95 % interval."""
    own, ax = _with_dose(results, point), axis_or_new(ax)
    people, is_unknown = own.by_run("incapacitated"), own.by_run("dose_unknown")
    numbers = np.unique(np.geomspace(1, people.max() + 2, 200).astype(int))
    chances = [exposure_of(people >= number, is_unknown) for number in numbers]
    low, high = np.transpose([each.interval or (0, 1) for each in chances])
    ax.fill_between(numbers, low, high, step="pre", color=VERMILION, alpha=0.2, linewidth=0)
    values = np.array([each.value or np.nan for each in chances])
    ax.plot(numbers, values, ".-", drawstyle="steps-pre", color=VERMILION)
    ax.set(xscale="log", yscale="log", ylim=(0.3 / own.runs, 1.3))
    ax.set(xlabel="N (people)", ylabel="chance that N or more are incapacitated")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter("")
    plain_frame(ax)
    return ax

"""The datasets of a results file. docs/results.md describes them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

FORMAT_VERSION = 2
"""A file with neither a building nor a fire keeps format 1."""
NAMED_AXES = ("exit", "group", "entrance", "line", "area", "door", "floor", "stair")
MAP_AXES = {"y", "x"}


@dataclass(frozen=True)
class Dataset:
    axes: tuple[str, ...]
    dtype: DTypeLike
    units: str
    meaning: str
    absent: int = 0
    """The fill value, if it holds integers."""
    is_optional: bool = False
    """Whether some models, scenarios or releases do not give it."""

    @property
    def fill(self) -> float | str:
        """For runs that a point does not hold, and names that it does not have."""
        if self.dtype is object:
            return ""
        return np.nan if self.dtype is np.float64 else self.absent


_RUN, _MAP = ("point", "run"), ("point", "y", "x")
_GROUP, _ENTRANCE, _LINE, _AREA = ((*_RUN, axis) for axis in ("group", "entrance", "line", "area"))
_DOOR, _STAIR = ((*_RUN, axis) for axis in ("door", "stair"))
_optional = partial(Dataset, is_optional=True)

DATASETS = {
    "point": Dataset(("point",), np.int32, "1", "number of the configuration"),
    "run": Dataset(("run",), np.int64, "1", "number of the run"),
    "exit": Dataset(("exit",), object, "1", "name of the exit"),
    "group": Dataset(("group",), object, "1", "name of the group or entrance"),
    "entrance": Dataset(("entrance",), object, "1", "name of the entrance"),
    "line": Dataset(("line",), object, "1", "name of the measurement line"),
    "area": Dataset(("area",), object, "1", "name of the measurement area"),
    "door": Dataset(("door",), object, "1", "name of the exit or inner door"),
    "floor": Dataset(("floor",), object, "1", "name of the floor"),
    "stair": Dataset(("stair",), object, "1", "name of the flight"),
    "percent": Dataset(("percent",), np.int32, "percent", "share of the people"),
    "y": Dataset(("y",), np.float64, "m", "cell centre"),
    "x": Dataset(("x",), np.float64, "m", "cell centre"),
    "evacuation_steps": Dataset(
        _RUN, np.int32, "steps", "when the last left; -1 if unfinished", -1
    ),
    "evacuation_time": Dataset(_RUN, np.float64, "s", "when the last left; NaN if unfinished"),
    "remaining": Dataset(_RUN, np.int32, "persons", "people not out at the end"),
    "agent_steps": Dataset(_RUN, np.int64, "person steps", "people inside, summed over steps"),
    "moves": Dataset(_RUN, np.int64, "1", "moves from a cell to the next"),
    "exit_count": Dataset((*_RUN, "exit"), np.int32, "persons", "people who left by the exit"),
    "exit_flow": Dataset((*_RUN, "exit"), np.float64, "persons s-1", "flow through the exit"),
    "drawn_width": Dataset(("point", "exit"), np.float64, "m", "of the exit, in the plan"),
    "simulated_width": Dataset(("point", "exit"), np.float64, "m", "of the exit, on the grid"),
    "egress_time": Dataset((*_RUN, "percent"), np.float64, "s", "when this share had left"),
    "group_steps": Dataset(_GROUP, np.int32, "steps", "evacuation_steps of one group", -1),
    "group_time": Dataset(_GROUP, np.float64, "s", "evacuation_time of one group"),
    "group_exit_count": Dataset((*_GROUP, "exit"), np.int32, "persons", "exit_count of one group"),
    "group_people": Dataset(("point", "group"), np.int32, "persons", "people in the group", -1),
    "outside": Dataset(_ENTRANCE, np.int32, "persons", "people not yet in at the end"),
    "waited": Dataset(_ENTRANCE, np.int32, "persons", "people who found the entrance blocked"),
    "waiting_time": Dataset(_ENTRANCE, np.float64, "person s", "time waited outside, summed"),
    "line_forward": Dataset((*_LINE, "group"), np.int64, "1", "steps over it, left to right"),
    "line_backward": Dataset((*_LINE, "group"), np.int64, "1", "steps over it, right to left"),
    "line_crossings": Dataset(_LINE, np.int64, "persons", "net crossings, summed over groups"),
    "line_flow": Dataset(_LINE, np.float64, "persons s-1", "flow over the line"),
    "area_density": Dataset(_AREA, np.float64, "persons m-2", "mean density in the area"),
    "area_speed": Dataset(_AREA, np.float64, "m s-1", "mean speed along the way"),
    "deadlock_time": _optional(_RUN, np.float64, "s", "when it was found that nobody gets out"),
    "stranded_x": _optional(_RUN, np.float64, "m", "of someone who was left inside"),
    "stranded_y": _optional(_RUN, np.float64, "m", "of someone who was left inside"),
    "door_x": Dataset(("point", "door"), np.float64, "m", "middle of the door"),
    "door_y": Dataset(("point", "door"), np.float64, "m", "middle of the door"),
    "door_width": Dataset(("point", "door"), np.float64, "m", "clear width"),
    "door_capacity": Dataset(("point", "door"), np.float64, "persons s-1", "by the door-flow law"),
    "door_count": Dataset(_DOOR, np.int32, "persons", "people who passed, either way"),
    "door_flow": Dataset(_DOOR, np.float64, "persons s-1", "from the first to pass to the last"),
    "door_full_time": Dataset(_DOOR, np.float64, "s", "time at capacity"),
    "door_last_time": Dataset(_DOOR, np.float64, "s", "when the last passed"),
    "shut_in": _optional(_RUN, np.int32, "persons", "people whom closed doors left no way out"),
    "stranded_z": _optional(_RUN, np.float64, "m", "of someone who was left inside"),
    "floor_time": Dataset((*_RUN, "floor"), np.float64, "s", "when it was clear; NaN if never"),
    "floor_elevation": Dataset(("point", "floor"), np.float64, "m", "elevation"),
    "stair_width": Dataset(("point", "stair"), np.float64, "m", "clear width"),
    "stair_capacity": Dataset(
        ("point", "stair"), np.float64, "persons s-1", "going down, by the law"
    ),
    "stair_count": Dataset(_STAIR, np.int32, "persons", "people who stepped on, at either end"),
    "stair_flow": Dataset(
        _STAIR, np.float64, "persons s-1", "from the first to step on to the last"
    ),
    "stair_full_time": Dataset(_STAIR, np.float64, "s", "time at capacity"),
    "stair_last_time": Dataset(_STAIR, np.float64, "s", "when it was clear"),
    **{
        f"cell_{axis}": _optional(("y", "x"), np.float64, "m", "of a building's cell")
        for axis in "xyz"
    },
    "exposed": _optional(_RUN, np.int32, "persons", "people on a cell at or after its aset"),
    "exposed_time": _optional(_RUN, np.float64, "person s", "their time there, summed"),
    "least_margin": _optional(_RUN, np.float64, "s", "the least of a cell's aset less its use"),
    "exposure_unknown": _optional(_RUN, np.uint8, "1", "1 if the run went beyond the fire's data"),
    "fire_end": _optional(("point",), np.float64, "s", "when the fire's data end"),
    "aset": _optional(_MAP, np.float64, "s", "when a limit is first passed; NaN if never"),
    "fire_covers": _optional(_MAP, np.uint8, "1", "1 where the fire has data"),
    "late_runs": _optional(_MAP, np.int64, "1", "runs in which someone is there at or after aset"),
    "late_share": _optional(_MAP, np.float64, "1", "their share of all runs"),
    "jam_steps": _optional(_MAP, np.int64, "steps", "stood there above 4 persons m-2, in all runs"),
    "last_steps": _optional(_MAP, np.int64, "steps", "when it was last occupied, summed over runs"),
    "last_runs": _optional(_MAP, np.int64, "1", "runs in which it was occupied at all"),
    "density": Dataset(_MAP, np.float64, "persons m-2", "mean over all steps of all runs"),
    "visits": Dataset(_MAP, np.int64, "person steps", "steps begun on the cell, in all runs"),
    "total_steps": Dataset(("point",), np.int64, "steps", "steps of all runs"),
    "runs_done": Dataset(("point",), np.int64, "1", "runs that this point holds"),
    "step_seconds": Dataset(("point",), np.float64, "s", "length of a step"),
    "max_steps": Dataset(("point",), np.int32, "steps", "limit after which a run is unfinished"),
    "people": Dataset(("point",), np.int32, "persons", "people in a run"),
    "periodic": Dataset(("point",), np.uint8, "1", "1 for a corridor that nobody leaves"),
    "work_id": Dataset(("point",), object, "1", "digest of all that decides a run's outcome"),
    "warnings": _optional(("point",), object, "1", "what is doubtful about the input, as JSON"),
    "start_id": Dataset(("point",), np.uint64, "1", "the same where runs start alike"),
    "links": Dataset(("y", "x"), np.uint8, "1", "open links: bits E, N, W, S, NE, NW, SW, SE"),
    "exit_map": Dataset(_MAP, np.int32, "1", "index of the cell's exit, or -1", -1),
    "converged": Dataset(
        ("point",), np.int8, "1", "whether precision was reached; -1 if not asked"
    ),
    "setup/points": Dataset((), object, "1", "each point's configuration, as JSON"),
    "setup/plans": Dataset((), object, "1", "the plans to which those refer"),
}

SUMMED_MAPS = ("visits", "jam_steps", "last_steps", "last_runs", "late_runs")
"""Each piece of a point's runs holds its own sum, by floor cell."""
GIVEN_MAPS = ("aset", "fire_covers")
"""These do not depend on the runs."""

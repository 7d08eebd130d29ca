"""Why a run is unfinished, and where the people who are left inside stand."""

from typing import ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import (
    RUN,
    Arrays,
    Output,
    PointData,
    Summary,
    optional,
    time_of_event,
)


class Stranded(Output):
    datasets: ClassVar = {
        "deadlock_time": optional(RUN, np.float64, "s", "when it was found that nobody gets out"),
        **{
            f"stranded_{axis}": optional(RUN, np.float64, "m", "of someone who was left inside")
            for axis in "xyz"
        },
        "shut_in": optional(RUN, np.int32, "persons", "people whom closed doors left no way out"),
    }

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        site, pacing, cell = point.world.site, point.rules.pacing, counts.stranded_cell
        x, y = np.where(cell > 0, site.grid.centres[cell - 1].T, np.nan)
        # People who only shuffle about are in a deadlock too, though the kernels cannot prove it.
        given_up = counts.last_exit_step.max(axis=1, initial=pacing.last_event) + pacing.patience
        given_up = np.where((cell > 0) & (given_up <= counts.steps), given_up, 0)
        deadlock = np.where(counts.deadlock_step, counts.deadlock_step, given_up)
        found: Arrays = {
            "deadlock_time": time_of_event(point, deadlock),
            "stranded_x": x,
            "stranded_y": y,
        }
        if site.is_building:
            found["stranded_z"] = np.append(np.nan, site.heights)[cell]
        if point.world.may_shut_in:
            found["shut_in"] = counts.own["shut_in"]
        return found

    def summarise(self, own: PointData) -> Summary:
        """Count the deadlocked runs, and name a place where people typically stand."""
        if "stranded_x" not in own or own.value("periodic"):
            return {"stranded": None}
        places = np.column_stack([own.by_run(f"stranded_{axis}") for axis in "xy"])
        if np.isnan(places).all():
            return {"stranded": None}
        typical = int(np.nanargmin(np.hypot(*(places - np.nanmedian(places, axis=0)).T)))
        x, y = places[typical].tolist()
        z = float(own.by_run("stranded_z")[typical]) if "stranded_z" in own else np.nan
        stranded = {
            "deadlocked": int(np.isfinite(own.by_run("deadlock_time")).sum()),
            "shut_in": int(np.count_nonzero(own.by_run("shut_in"))) if "shut_in" in own else 0,
            "x": x,
            "y": y,
            "z": None if np.isnan(z) else z,
        }
        return {"stranded": stranded}


def why_unfinished(summary: Summary) -> str:
    """Return a sentence about the unfinished runs, or nothing if the file does not say."""
    if not (stranded := summary["stranded"]):
        return ""
    place = f"({stranded['x']:.1f}, {stranded['y']:.1f}) m"
    if stranded["z"] is not None:
        place += f", at a height of {stranded['z']:.1f} m"
    if stranded["shut_in"]:
        return (
            f"In {stranded['shut_in']}, closed doors shut people in, or they have no way that they "
            f"can use. They stand at {place}."
        )
    if stranded["deadlocked"]:
        return (
            f"{stranded['deadlocked']} are deadlocks, in which nobody got out any more. People "
            f"stand at {place}."
        )
    return f"People are still inside at {place}."

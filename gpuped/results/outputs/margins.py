"""ASET against RSET, for each zone and exit."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.arrays import Ints, Reals
from gpuped.point import Point
from gpuped.results.outputs.base import (
    CsvRows,
    Facts,
    Output,
    PointData,
    Section,
    Summary,
    optional,
)
from gpuped.results.statistics.estimates import QUANTILES, runs_needed
from gpuped.space.grid import graphs

_BEFORE_AN_EXIT = 2.0  # metres of floor that are judged with it
_VERDICTS = ("fail", "unknown", "pass", "not used")
_MEANINGS = {
    "aset": "when any of it becomes untenable; NaN if never",
    "clear_until": "until when the data show that all of it is tenable",
}


class Margins(Output):
    datasets: ClassVar = {
        f"{axis}_{name}": optional(("point", axis), np.float64, "s", meaning, source="fact")
        for axis in ("zone", "exit")
        for name, meaning in _MEANINGS.items()
    }

    def is_given_by(self, point: Point) -> bool:
        return point.world.hazard is not None

    def facts(self, point: Point) -> Facts:
        world, values = point.world, {}
        assert world.hazard is not None
        aset = world.hazard.aset
        clear = np.fmin.reduce([aset, world.hazard.doubtful_from, world.hazard.known_until])
        exits = world.site.shared("before exits", lambda: _before_exits(point))
        for axis, places in (("zone", list(world.zones.values())), ("exit", exits)):
            if places:
                values[f"{axis}_aset"] = [np.fmin.reduce(aset[cells]) for cells in places]
                values[f"{axis}_clear_until"] = [
                    min(clear[c].min(), world.hazard.end) for c in places
                ]
        return Facts(values=values)

    def summarise(self, own: PointData) -> Summary:
        if "exit_aset" not in own or not (fire := own.config["scenario"].get("fire")):
            return {}
        required, doors = fire.get("required_margin", 0), own.names("door")
        is_unfinished = own.by_run("evacuation_steps") < 0
        last = {
            ("zone", n): (i, own.by_run("zone_last_time")[:, i])
            for n, i in own.names("zone").items()
        }
        for name, index in own.names("exit").items():
            seconds = np.nan_to_num(own.by_run("door_last_time")[:, doors[name]])
            last["exit", name] = index, np.where(is_unfinished, np.nan, seconds)
        has_p95, places = own.runs >= runs_needed(QUANTILES["p95"]), []
        for (axis, name), (index, seconds) in last.items():
            aset, clear = (float(own.value(f"{axis}_{key}")[index]) for key in _MEANINGS)
            rset = _quantile(seconds, QUANTILES["p95"] if has_p95 else 1)
            place = {"aset": aset, "rset": rset, "margin": aset - rset}
            places.append(
                {"kind": axis, "name": name, "verdict": _verdict(aset, clear, rset, required)}
                | {key: value if math.isfinite(value) else None for key, value in place.items()}
            )
        verdict = min((each["verdict"] for each in places), key=_VERDICTS.index)
        statistic = "p95" if has_p95 else "max"
        return {
            "margins": {
                "required": required,
                "rset_is": statistic,
                "verdict": verdict,
                "places": places,
            }
        }

    def sections(self, summary: Summary) -> Iterator[Section]:
        if not (margins := summary.get("margins")):
            return
        rows = [["place", "ASET (s)", "RSET (s)", "margin (s)", "verdict"]]
        for each in sorted(margins["places"], key=lambda each: _VERDICTS.index(each["verdict"])):
            blanks = {"aset": "not reached", "rset": "unfinished", "margin": ""}
            figures = (
                blank if each[key] is None else f"{each[key]:.1f}" for key, blank in blanks.items()
            )
            rows.append([f"{each['kind']} {each['name']}", *figures, each["verdict"]])
        rset = "the 95th percentile" if margins["rset_is"] == "p95" else "the worst run"
        sentences = [
            f"Against a required margin of {margins['required']:g} s, the zones and exits give: "
            f"{margins['verdict']}.",
            f"ASET is when any part of the place becomes untenable. RSET is {rset} of when "
            "anybody is "
            "last there. A place passes only if the fire's data show it to be tenable until RSET "
            "plus the margin.",
        ]
        yield Section(sentences=sentences, rows=rows, is_answer=True)

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        return {"margins": summary["margins"]["verdict"]} if "margins" in summary else {}

    def csv_rows(self, summary: Summary) -> CsvRows:
        for place in summary.get("margins", {}).get("places", ()):
            for key in ("aset", "rset", "margin", "verdict"):
                unit = "1" if key == "verdict" else "s"
                yield {
                    "quantity": f"{place['kind']}_{key}",
                    "of": place["name"],
                    "unit": unit,
                    "value": place[key],
                }


def _before_exits(point: Point) -> list[Ints]:
    grid, exits = point.world.grid, point.world.exits
    links, lengths = grid.graph
    metres, source = graphs.nearest(
        grid.cells, links, lengths * grid.cell_size, np.flatnonzero(exits.number >= 0)
    )
    exit_of = np.where(metres <= _BEFORE_AN_EXIT, exits.number[source.clip(min=0)], -1)
    return [np.flatnonzero(exit_of == index) for index in range(len(exits.names))]


def _quantile(seconds: Reals, share: float) -> float:
    """A run in which the place was never left counts as endless."""
    return float(
        np.sort(np.nan_to_num(seconds, nan=np.inf, posinf=np.inf))[
            math.ceil(share * (len(seconds) - 1))
        ]
    )


def _verdict(aset: float, clear_until: float, rset: float, required: float) -> str:
    if rset == 0:
        return "not used"
    if math.isinf(rset):
        return "unknown"
    if aset <= rset or aset - rset < required:
        return "fail"
    return "pass" if clear_until - rset >= required else "unknown"

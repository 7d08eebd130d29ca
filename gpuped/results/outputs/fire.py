"""Who is exposed to a fire, and by what margin the others escape it."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.arrays import Mask
from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import (
    MAP,
    POINT,
    RUN,
    Arrays,
    CsvRows,
    Data,
    Facts,
    Output,
    PointData,
    Section,
    Summary,
    optional,
    people_missing,
)
from gpuped.results.statistics.estimates import CONFIDENCE, QUANTILES, exposure_of, mean_of, plain
from gpuped.results.text.tables import chance_text, value_text


class Fire(Output):
    datasets: ClassVar = {
        "exposed": optional(RUN, np.int32, "persons", "people on a cell at or after its aset"),
        "exposed_time": optional(RUN, np.float64, "person s", "their time there, summed"),
        "least_margin": optional(RUN, np.float64, "s", "the least of a cell's aset less its use"),
        "exposure_unknown": optional(
            RUN, np.uint8, "1", "1 if the fire's data do not show that the run is safe"
        ),
        "fire_end": optional(POINT, np.float64, "s", "when the fire's data end", source="fact"),
        "aset": optional(
            MAP, np.float64, "s", "when a limit is first passed; NaN if never", source="fact"
        ),
        "fire_covers": optional(MAP, np.uint8, "1", "1 where the fire has data", source="fact"),
        "late_runs": optional(
            MAP, np.int64, "1", "runs in which someone is there at or after aset", source="sum"
        ),
        "late_share": optional(MAP, np.float64, "1", "their share of all runs", comes_with="aset"),
    }

    def is_given_by(self, point: Point) -> bool:
        return point.world.hazard is not None

    def facts(self, point: Point) -> Facts:
        hazard = point.world.hazard
        assert hazard is not None
        by_cell: Arrays = {"aset": hazard.aset, "fire_covers": hazard.is_covered}
        return Facts(values={"fire_end": hazard.end}, by_cell=by_cell)

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        own = point.rules.read_records(counts.own)
        is_close = (own["is_close"] > 0) & (own["exposed_people"] == 0)
        return {
            "exposed": own["exposed_people"],
            "exposed_time": own["exposed_steps"] * point.step_seconds,
            "least_margin": own["least_margin_steps"] * point.step_seconds,
            "exposure_unknown": is_beyond_the_data(point, counts) | is_close,
        }

    def maps(self, sums: Data, runs: int, steps: int, cell_size: float) -> Arrays:
        return {"late_share": sums["late_runs"] / runs} if "late_runs" in sums else {}

    def summarise(self, own: PointData) -> Summary:
        if "fire" not in own.config["scenario"]:
            return {"fire": None}
        people, is_unknown = own.by_run("exposed"), own.by_run("exposure_unknown")
        # A run in which nobody is where a limit is ever passed has no margin to speak of.
        margins = np.nan_to_num(own.by_run("least_margin"), nan=np.inf)
        low = np.quantile(margins, 1 - QUANTILES["p95"], method="lower")
        end = float(own.value("fire_end"))
        fire = {
            "exposed_runs": int(np.count_nonzero(people)),
            "unknown_runs": int(np.count_nonzero(is_unknown[people == 0])),
            "probability": plain(exposure_of(people, is_unknown)),
            "people": plain(mean_of(people)),
            "person_seconds": plain(mean_of(own.by_run("exposed_time"))),
            "margin_p95": float(low) if np.isfinite(low) else None,
            "data_end": end if np.isfinite(end) else None,
        }
        return {"fire": fire}

    def sections(self, summary: Summary) -> Iterator[Section]:
        if summary["fire"]:
            yield Section(sentences=list(_sentences(summary)), is_answer=True)

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        fire = summary["fire"]
        return {"chance of exposure": chance_text(fire["probability"])} if fire else {}

    def csv_rows(self, summary: Summary) -> CsvRows:
        if fire := summary["fire"]:
            yield {
                "quantity": "exposure",
                "statistic": "probability",
                "unit": "1",
                **fire["probability"],
            }
            yield self.mean_row("exposed", None, fire["people"])
            yield self.mean_row("exposed_time", None, fire["person_seconds"])


def is_beyond_the_data(point: Point, counts: Counts) -> Mask:
    """Say for each run whether anybody was at a place or a time for which the fire has no data."""
    assert point.world.hazard is not None
    outlasts = counts.steps * point.step_seconds > point.world.hazard.end + 1e-3
    is_unfinished = people_missing(point, counts).any(axis=1)
    return np.asarray((counts.own["beyond_the_data"] > 0) | outlasts | is_unfinished)


def _sentences(summary: Summary) -> Iterator[str]:
    fire = summary["fire"]
    yield (
        f"Someone is exposed in {fire['exposed_runs']:,} of {summary['runs']:,} runs. The "
        f"probability, with its exact {CONFIDENCE * 100:g} % interval, is "
        f"{chance_text(fire['probability'])}."
    )
    if fire["unknown_runs"]:
        end = f" after {fire['data_end']:.0f} s" if fire["data_end"] is not None else ""
        yield (
            f"{fire['unknown_runs']:,} more runs are unknown, and do not count as safe. They are "
            f"unfinished, go on beyond the fire's data{end}, use floor or times that the data do "
            "not cover, or have a margin that is smaller than the gap between two frames."
        )
    if fire["exposed_runs"]:
        people, seconds = (value_text(fire[key]) for key in ("people", "person_seconds"))
        yield f"On average {people} people are exposed, for {seconds} person-seconds."
    if fire["margin_p95"] is not None:
        runs = summary["runs"]
        share = "95 of 100"
        if "p95" in summary["runs_needed"]:
            share = f"{runs - int((1 - QUANTILES['p95']) * (runs - 1))} of these {runs}"
        yield (
            f"In {share} runs, the least margin that is known is {fire['margin_p95']:.1f} s or "
            "more."
        )

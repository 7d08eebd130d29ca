"""The doses of toxic gases and heat that people take, and the risk that follows from them."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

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
)
from gpuped.results.outputs.fire import is_beyond_the_data
from gpuped.results.statistics.estimates import Estimate, exposure_of, mean_of, plain
from gpuped.results.text.tables import chance_text
from gpuped.scenario.fire.dose import MAP_UNIT


class Dose(Output):
    datasets: ClassVar = {
        "fed": optional(RUN, np.float64, "1", "the greatest dose of gases of anyone"),
        "fed_heat": optional(RUN, np.float64, "1", "the greatest dose of heat of anyone"),
        "incapacitated": optional(
            RUN, np.int32, "persons", "people whose dose passed their threshold"
        ),
        "expected_incapacitated": optional(
            RUN, np.float64, "persons", "the same, as a mean over all possible thresholds"
        ),
        "dose_unknown": optional(RUN, np.uint8, "1", "1 if the run went beyond the fire's data"),
        "dose_missing": optional(
            POINT, object, "1", "the gases and heat that the data lack", source="fact"
        ),
        "dose_sum": optional(
            MAP, np.int64, f"{MAP_UNIT:.6g}", "dose taken there, in all runs", source="sum"
        ),
        "dose_map": optional(
            MAP, np.float64, "1", "dose taken there in a run", comes_with="dose_missing"
        ),
    }

    def is_given_by(self, point: Point) -> bool:
        return bool(point.scenario.fire and point.scenario.fire.dose)

    def facts(self, point: Point) -> Facts:
        assert point.scenario.fire is not None
        return Facts(values={"dose_missing": ", ".join(point.scenario.fire.missing_from_dose)})

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        own = point.rules.read_records(counts.own)
        names = ("fed", "fed_heat", "incapacitated", "expected_incapacitated")
        return {name: own[name] for name in names} | {
            "dose_unknown": is_beyond_the_data(point, counts)
        }

    def maps(self, sums: Data, runs: int, steps: int, cell_size: float) -> Arrays:
        return {"dose_map": sums["dose_sum"] * MAP_UNIT / runs} if "dose_sum" in sums else {}

    def summarise(self, own: PointData) -> Summary:
        if "dose" not in own.config["scenario"].get("fire", ()):
            return {}
        is_unknown, people = own.by_run("dose_unknown"), max(int(own.value("people")), 1)
        mean = mean_of(own.by_run("expected_incapacitated"))
        interval = mean.interval and (max(mean.interval[0], 0), mean.interval[1])
        # A run that went beyond the data may have had any number more.
        expected = (
            Estimate(mean.value, True)
            if is_unknown.any()
            else Estimate(mean.value, False, interval)
        )
        dose = {
            "probability": plain(exposure_of(own.by_run("incapacitated"), is_unknown)),
            "expected": plain(expected),
            "individual_risk": plain(expected.times(1 / people)),
            **{
                f"{name}_p95": float(np.quantile(own.by_run(name), 0.95))
                for name in ("fed", "fed_heat")
            },
            "unknown_runs": int(np.count_nonzero(is_unknown)),
            "missing": own.value("dose_missing"),
        }
        return {"dose": dose}

    def sections(self, summary: Summary) -> Iterator[Section]:
        if dose := summary.get("dose"):
            yield Section(sentences=list(_sentences(dose)), is_answer=True)

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        dose = summary.get("dose")
        return {"chance of incapacitation": chance_text(dose["probability"])} if dose else {}

    def csv_rows(self, summary: Summary) -> CsvRows:
        if dose := summary.get("dose"):
            chance = {"statistic": "probability", "unit": "1"}
            yield {"quantity": "incapacitation", **chance, **dose["probability"]}
            yield self.mean_row("expected_incapacitated", None, dose["expected"])
            yield {"quantity": "individual_risk", **chance, **dose["individual_risk"]}


def _small(estimate: Summary) -> str:
    text = f"{'at least ' if estimate['is_lower_bound'] else ''}{estimate['value']:.3g}"
    if estimate["ci_low"] is None:
        return text
    return f"{text} ({estimate['ci_low']:.3g} to {estimate['ci_high']:.3g})"


def _sentences(dose: Summary) -> Iterator[str]:
    yield f"The probability that anyone is incapacitated is {chance_text(dose['probability'])}."
    yield (
        f"The expected number of incapacitated people is {_small(dose['expected'])}, and the "
        f"individual risk is {_small(dose['individual_risk'])}."
    )
    yield (
        f"The 95th percentile of the greatest dose is {dose['fed_p95']:.3g} for gases, and "
        f"{dose['fed_heat_p95']:.3g} for heat."
    )
    if dose["unknown_runs"]:
        yield f"In {dose['unknown_runs']:,} runs, a part of the dose lies beyond the fire's data."
    if dose["missing"]:
        yield f"The data have no {dose['missing']}. Without them, a dose is only a lower bound."

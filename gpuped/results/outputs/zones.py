"""When each zone is clear, when everybody is safe, and how far they must travel."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.point import Point
from gpuped.results.outputs.base import (
    POINT,
    RUN,
    Arrays,
    CsvRows,
    Facts,
    Output,
    PointData,
    Section,
    Summary,
    named_axis,
    optional,
    people_missing,
    time_csv_rows,
)
from gpuped.results.text.tables import value_text
from gpuped.space.travel import longest

_ZONE = (*RUN, "zone")


class Zones(Output):
    datasets: ClassVar = {
        **named_axis("zone", "zone"),
        "zone_time": optional(_ZONE, np.float64, "s", "when the last who started there first left"),
        "zone_last_time": optional(_ZONE, np.float64, "s", "when anybody was last there"),
        "zone_people": optional(_ZONE, np.int32, "persons", "people who started there"),
        "safe_time": optional(RUN, np.float64, "s", "when the last reached an exit or safety"),
        "has_safe_places": optional(
            POINT, np.uint8, "1", "1 with a protected place", source="fact"
        ),
        "travel_distance": optional(POINT, np.float64, "m", "the longest to safety", source="fact"),
        **{
            f"{axis}_travel_distance": optional(
                ("point", axis), np.float64, "m", "the longest from there", source="fact"
            )
            for axis in ("floor", "zone")
        },
    }

    def is_given_by(self, point: Point) -> bool:
        return point.rules.capacities is not None and not point.world.grid.periodic

    def facts(self, point: Point) -> Facts:
        world, distances = point.world, point.world.travel_distances
        storeys = [layer.cells for layer in world.site.layers if layer.is_storey]
        values: dict[str, object] = {
            "has_safe_places": world.is_protected.any(),
            "travel_distance": max(longest(distances[cells]) for cells in storeys or [slice(None)]),
        }
        if world.site.is_building:
            values["floor_travel_distance"] = [longest(distances[cells]) for cells in storeys]
        if world.zones:
            values["zone_travel_distance"] = [longest(distances[c]) for c in world.zones.values()]
        return Facts({"zone": list(world.zones)} if world.zones else {}, values)

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        own, seconds = counts.own, point.step_seconds
        is_unfinished = np.asarray(people_missing(point, counts).any(axis=1))
        if "safe_step" not in own:
            return {"safe_time": np.where(is_unfinished, np.nan, counts.steps * seconds)}
        is_held = (own["zone_last"] >= point.max_steps) & is_unfinished[:, None]
        return {
            "safe_time": np.where(
                own["safe_people"] < point.world.people, np.nan, own["safe_step"] * seconds
            ),
            "zone_time": np.where(
                own["zone_leavers"] < own["zone_people"], np.nan, own["zone_left"] * seconds
            ),
            "zone_last_time": np.where(is_held, np.nan, own["zone_last"] * seconds),
            "zone_people": own["zone_people"],
        }

    def summarise(self, own: PointData) -> Summary:
        if "travel_distance" not in own or np.isnan(own.value("travel_distance")):
            return {}

        def zone(index: int) -> Summary:
            return {
                "people": own.mean("zone_people", index),
                "travel_distance": float(own.value("zone_travel_distance")[index]),
                **own.times_in_seconds(own.by_run("zone_time")[:, index]),
            }

        def floor(index: int) -> Summary:
            return {"travel_distance": float(own.value("floor_travel_distance")[index])}

        has_places = bool(own.value("has_safe_places"))
        return {
            "zones": own.by_name("zone", zone),
            "safe_time": own.times_in_seconds(own.by_run("safe_time")) if has_places else None,
            "travel_distance": float(own.value("travel_distance")),
            "floor_travel_distances": {
                n: f["travel_distance"] for n, f in own.by_name("floor", floor).items()
            },
        }

    def sections(self, summary: Summary) -> Iterator[Section]:
        if "zones" not in summary:
            return
        if safe := summary["safe_time"]:
            mean, p95 = (value_text(safe["seconds"][key]) for key in ("mean", "p95"))
            sentence = (
                f"Everybody has reached a place of safety or an exit after {mean} s on average."
            )
            yield Section(sentences=[sentence, f"The 95th percentile is {p95} s."], is_answer=True)
        rows = [
            ["zone", "people", "left after, mean (s)", "95th percentile (s)", "longest travel (m)"]
        ]
        for name, zone in summary["zones"].items():
            times = (value_text(zone["seconds"][key]) for key in ("mean", "p95"))
            rows.append(
                [name, value_text(zone["people"]), *times, f"{zone['travel_distance']:.1f}"]
            )
        goal = "an exit or a place of safety" if safe else "an exit"
        sentence = f"The longest travel distance to {goal} is {summary['travel_distance']:.1f} m."
        has_zones = len(rows) > 1
        yield Section(
            "Zones" if has_zones else "", rows=rows if has_zones else (), sentences=[sentence]
        )

    def sweep_cells(self, summary: Summary) -> dict[str, str]:
        safe = summary.get("safe_time")
        return {"safe after (s)": value_text(safe["seconds"]["mean"])} if safe else {}

    def csv_rows(self, summary: Summary) -> CsvRows:
        if "zones" not in summary:
            return
        yield from time_csv_rows("safe_time", None, summary["safe_time"] or {})
        for name, zone in summary["zones"].items():
            yield from time_csv_rows("zone_time", name, zone)
        distances = {
            "": {None: summary["travel_distance"]},
            "floor_": summary["floor_travel_distances"],
            "zone_": {name: zone["travel_distance"] for name, zone in summary["zones"].items()},
        }
        for kind, own in distances.items():
            for name, metres in own.items():
                yield {
                    "quantity": f"{kind}travel_distance",
                    "of": name,
                    "unit": "m",
                    "value": metres,
                }

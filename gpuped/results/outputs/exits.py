"""How wide each exit is, and how many people leave by it."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gpuped.backends.base import Counts
from gpuped.models import ENGINEERING_MODEL, describe_model
from gpuped.point import Point
from gpuped.results.outputs.base import (
    RUN,
    Arrays,
    CsvRows,
    Dataset,
    Facts,
    Output,
    PointData,
    Section,
    Summary,
    fact,
    flow_of,
    named_axis,
)
from gpuped.results.statistics.estimates import mean_of, plain
from gpuped.results.text.tables import value_text

_EXIT = (*RUN, "exit")
_WIDTHS = ("drawn_width", "simulated_width")
_UNITS = {"people": "persons", "flow": "persons s-1", "flow_per_metre": "persons m-1 s-1"}
# An exit counts as jammed if it passes so many persons/(m s) for so many seconds.
_JAMMED_FLOW, _JAMMED_SECONDS = 0.8, 20


class Exits(Output):
    datasets: ClassVar = {
        **named_axis("exit", "exit"),
        "exit_count": Dataset(_EXIT, np.int32, "persons", "people who left by the exit"),
        "exit_flow": Dataset(_EXIT, np.float64, "persons s-1", "flow through the exit"),
        "drawn_width": fact(("point", "exit"), np.float64, "m", "of the exit, in the plan"),
        "simulated_width": fact(("point", "exit"), np.float64, "m", "of the exit, on the grid"),
    }

    def facts(self, point: Point) -> Facts:
        exits = point.world.exits
        drawn, simulated = exits.drawn_widths, exits.simulated_widths
        if point.rules.capacities is not None:  # a model that limits flows keeps the true widths
            site = point.world.site
            drawn = simulated = tuple(
                round(sum(site.doors[number].width for number in pieces), 3)
                for pieces in site.doors_by_name("exit").values()
            )
        return Facts(
            {"exit": list(exits.names)}, {"drawn_width": drawn, "simulated_width": simulated}
        )

    def by_run(self, point: Point, counts: Counts) -> Arrays:
        people = counts.exit_count.sum(axis=1)
        flow = flow_of(point, people, counts.first_exit_step, counts.last_exit_step)
        return {"exit_count": people, "exit_flow": flow}

    def summarise(self, own: PointData) -> Summary:
        def exit(index: int) -> Summary:
            widths = {key: float(own.value(key)[index]) for key in _WIDTHS}
            flow = own.by_run("exit_flow")[:, index]
            return widths | {
                "people": own.mean("exit_count", index),
                "flow": plain(mean_of(flow)),
                "flow_per_metre": plain(mean_of(flow / (widths["drawn_width"] or np.nan))),
            }

        return {"exits": own.by_name("exit", exit)}

    def warnings(self, own: PointData) -> Iterator[str]:
        """Warn of an idle exit.

        Under the papers' models, people take the nearest however long its queue.
        """
        scenario, model = own.config["scenario"], describe_model(own.config)
        people = [*scenario.get("groups", {}).values(), *scenario.get("entrances", {}).values()]
        if model.chooses_exits or any("exit" in each for each in people):
            return
        names, exits = list(own.names("exit")), list(own.names("exit").values())
        if len(names) < 2:
            return
        count = own.by_run("exit_count")[:, exits].mean(axis=0)
        width = own.value("simulated_width")[exits].clip(min=0.1)
        is_favoured = count / width >= 2 * count.sum() / width.sum()
        if not is_favoured.any():
            return
        flow = np.median(np.nan_to_num(own.by_run("exit_flow")[:, exits]), axis=0)
        seconds = count / np.where(flow > 0, flow, np.inf)
        jammed, idle = seconds.argmax(), (count / width).argmin()
        is_jammed = (
            seconds[jammed] > _JAMMED_SECONDS and flow[jammed] > _JAMMED_FLOW * width[jammed]
        )
        if is_jammed and is_favoured[jammed]:
            yield (
                f"the exit {names[jammed]} was jammed for {seconds[jammed]:.0f} s while "
                f"{names[idle]} stood idle, as {model.name} sends everybody to the nearest. "
                f"model={ENGINEERING_MODEL} lets them choose."
            )

    def sections(self, summary: Summary) -> Iterator[Section]:
        rows = [
            [
                "exit",
                "drawn width (m)",
                "simulated width (m)",
                "people",
                "persons/s",
                "persons/(m s)",
            ]
        ]
        for name, exit in summary["exits"].items():
            widths = (f"{exit[key]:.2f}" for key in _WIDTHS)
            rows.append([name, *widths, *(value_text(exit[key]) for key in _UNITS)])
        if summary["exits"]:
            yield Section("Exits", rows=rows)

    def csv_rows(self, summary: Summary) -> CsvRows:
        for name, exit in summary["exits"].items():
            for key in _WIDTHS:
                yield {"quantity": key, "of": name, "unit": "m", "value": exit[key]}
            for key, unit in _UNITS.items():
                row = {"quantity": f"exit_{key}", "of": name, "statistic": "mean", "unit": unit}
                yield row | exit[key]

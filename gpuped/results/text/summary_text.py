"""Summaries as a table, JSON or CSV."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from gpuped.results.statistics.estimates import CONFIDENCE
from gpuped.results.store.datasets import DATASETS
from gpuped.results.summary import PASSAGE_FACTS, PASSAGE_MEANS, Summary

STATISTICS = {
    "mean": "mean",
    "std": "standard deviation",
    "min": "minimum",
    "median": "median",
    "p95": "95th percentile",
    "max": "maximum",
}
_MEASURED = {
    "waited": "people who waited at {}",
    "waiting_time": "person-seconds waited at {}",
    "line_crossings": "people over {}",
    "line_flow": "flow over {} (persons/s)",
    "area_density": "density in {} (persons/m2)",
    "area_speed": "speed in {} (m/s)",
}
_EXIT_UNITS = {"people": "persons", "flow": "persons s-1", "flow_per_metre": "persons m-1 s-1"}
_MOST_LIMITING, _MOST_FLIGHTS, _MOST_WARNINGS = 5, 8, 30
Rows = Sequence[Sequence[str]]
INTERVAL = f"{CONFIDENCE * 100:g} % confidence interval"


def as_json(summaries: list[Summary]) -> str:
    return json.dumps(summaries, indent=2, allow_nan=False)


def as_csv(summaries: list[Summary], of_all: Iterable[Mapping[str, Any]] = ()) -> str:
    """A row for each figure of each point, and then those `of_all` points."""
    of_point = ("runs", "unfinished", "calibrated")
    columns = ["point", *summaries[0]["labels"], *of_point, "quantity", "of", "statistic", "unit"]
    columns += ["value", "is_lower_bound", "ci_low", "ci_high"]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(columns)), lineterminator="\n")
    writer.writerow({column: _as_text(column) for column in columns})
    for summary in summaries:
        common = summary["labels"] | {key: summary.get(key) for key in ("point", *of_point)}
        for row in list(_csv_rows(summary)) or [{}]:
            writer.writerow({key: _as_text(value) for key, value in (common | row).items()})
    writer.writerows({key: _as_text(value) for key, value in row.items()} for row in of_all)
    return text.getvalue().rstrip("\n")


def _csv_rows(summary: Summary) -> Iterator[dict[str, Any]]:
    for name, times in [(None, summary), *summary["groups"].items()]:
        quantity = "evacuation_time" if name is None else "group_time"
        for unit in ("seconds", "steps"):
            for statistic, estimate in times.get(unit, {}).items():
                row = {"quantity": quantity, "of": name, "unfinished": times["unfinished"]}
                yield row | {"statistic": statistic, "unit": unit, **estimate}
    for name, exit in summary["exits"].items():
        for key in ("drawn_width", "simulated_width"):
            yield {"quantity": key, "of": name, "unit": "m", "value": exit[key]}
        for key, unit in _EXIT_UNITS.items():
            yield {
                "quantity": f"exit_{key}",
                "of": name,
                "statistic": "mean",
                "unit": unit,
                **exit[key],
            }
    for kind, facts in PASSAGE_FACTS.items():
        for name, use in summary.get(f"{kind}s", {}).items():
            rows = {f"{kind}_{key}": {"value": use[key]} for key in facts}
            rows |= {
                f"{kind}_{end}": {"statistic": "mean", **use[key]}
                for key, end in PASSAGE_MEANS.items()
            }
            for dataset, row in rows.items():
                yield {"quantity": dataset, "of": name, "unit": DATASETS[dataset].units, **row}
    if fire := summary.get("fire"):
        yield {
            "quantity": "exposure",
            "statistic": "probability",
            "unit": "1",
            **fire["probability"],
        }
        for key, dataset in (("people", "exposed"), ("person_seconds", "exposed_time")):
            yield {
                "quantity": dataset,
                "statistic": "mean",
                "unit": DATASETS[dataset].units,
                **fire[key],
            }
    for name, floor in summary.get("floors", {}).items():
        for statistic, estimate in floor["seconds"].items():
            yield {
                "quantity": "floor_time",
                "of": name,
                "statistic": statistic,
                "unit": "seconds",
                **estimate,
            }
    for dataset, means in summary["means"].items():
        for name, estimate in means.items():
            row = {"quantity": dataset, "of": name, "statistic": "mean"}
            yield row | {"unit": DATASETS[dataset].units, **estimate}


def _as_text(value: object) -> object:
    """A spreadsheet would take a name that starts like a formula for one."""
    is_risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_risky else value


def as_table(summaries: list[Summary]) -> str:
    """One point in full, or a row for each of several."""
    in_full = len(summaries) == 1 and summaries[0]["runs"]
    parts = _parts(summaries[0]) if in_full else [aligned(sweep_rows(summaries))]
    return "\n\n".join([*parts, *caveats(summaries)])


def caveats(summaries: list[Summary]) -> list[str]:
    done = [summary for summary in summaries if summary["runs"]]
    warned = list(dict.fromkeys(text for summary in done for text in summary["warnings"]))
    notes = [f"Warning: {text}" for text in warned[:_MOST_WARNINGS]]
    if more := len(warned[_MOST_WARNINGS:]):
        notes.append(f"{more} more warnings are in gpuped summary --json.")
    if nominal := [summary for summary in done if not summary["calibrated"]]:
        subject = "These seconds" if len(nominal) == len(done) else "The seconds of some points"
        notes.append(
            f"{subject} are not calibrated against real crowds; those of model=egress are."
        )
    if any(summary["calibrated"] and summary["model"] != "egress" for summary in done):
        notes.append(
            "model=calibrated holds only for plain doors along the grid. For any other plan, "
            "use model=egress."
        )
    locked = [each for each in done if each["stranded"] and each["stranded"]["deadlocked"]]
    if locked and len(summaries) > 1:
        notes.append(
            f"{len(locked)} points have runs that cannot end. At point {locked[0]['point']}: "
            f"{why_unfinished(locked[0])}"
        )
    return notes


def why_unfinished(summary: Summary) -> str:
    """Nothing, where the file does not say."""
    if not (stranded := summary["stranded"]):
        return ""
    place = f"({stranded['x']:.1f}, {stranded['y']:.1f}) m"
    if stranded["z"] is not None:
        place += f", at a height of {stranded['z']:.1f} m"
    if stranded["shut_in"]:
        return f"In {stranded['shut_in']}, closed doors shut people in. They stand at {place}."
    if stranded["deadlocked"]:
        return (
            f"{stranded['deadlocked']} are deadlocks, in which nobody got out any more. People "
            f"stand at {place}."
        )
    return f"People are still inside at {place}."


def _limiting(summary: Summary, kind: str) -> list[str]:
    """The few that set the time: at capacity for much of it, and beside the longest for long."""
    whole = summary.get("seconds", {}).get("mean", {}).get("value") or 0
    full = {name: use["full_time"]["value"] for name, use in summary[kind].items()}
    longest = max(
        (
            use["full_time"]["value"]
            for each in ("doors", "stairs")
            for use in summary[each].values()
        ),
        default=0,
    )
    names = [name for name in full if full[name] > max(0.5 * longest, min(0.15 * whole, 30))]
    return sorted(names, key=full.__getitem__, reverse=True)[:_MOST_LIMITING]


def limiting_doors(summary: Summary) -> list[str]:
    return _limiting(summary, "doors")


def limiting_stairs(summary: Summary) -> list[str]:
    return _limiting(summary, "stairs")


def floor_rows(summary: Summary) -> Rows:
    rows = [["floor", "elevation (m)", "clear after, mean (s)", "95th percentile (s)"]]
    for name, floor in sorted(summary["floors"].items(), key=lambda each: -each[1]["elevation"]):
        times = (value_text(floor["seconds"][key]) for key in ("mean", "p95"))
        rows.append([name, f"{floor['elevation']:.2f}", *times])
    return rows


def stair_rows(summary: Summary) -> Rows:
    """Of many flights, those that set the time and the busiest."""
    stairs, limiting = summary["stairs"], limiting_stairs(summary)
    busiest = sorted(stairs, key=lambda name: -stairs[name]["people"]["value"])
    names = list(dict.fromkeys([*limiting, *busiest]))[:_MOST_FLIGHTS]
    title = "flight" if len(names) == len(stairs) else f"flight ({len(names)} of {len(stairs)})"
    rows = [
        [title, "width (m)", "people", "persons/s", "at capacity (s)", "clear (s)", "sets the time"]
    ]
    for name in names:
        means = (value_text(stairs[name][key]) for key in PASSAGE_MEANS)
        rows.append([name, f"{stairs[name]['width']:.2f}", *means, "yes" * (name in limiting)])
    return rows


def chance_text(chance: Mapping[str, Any]) -> str:
    value, low, high = (f"{100 * chance[key]:.3g}" for key in ("value", "ci_low", "ci_high"))
    return f"{'at least ' * chance['is_lower_bound']}{value} % ({low} to {high} %)"


def fire_sentences(summary: Summary) -> Iterator[str]:
    fire = summary["fire"]
    yield (
        f"Someone is exposed in {fire['exposed_runs']:,} of {summary['runs']:,} runs. The "
        f"probability, with its exact {CONFIDENCE * 100:g} % interval, is "
        f"{chance_text(fire['probability'])}."
    )
    if fire["unknown_runs"]:
        end = f" after {fire['data_end']:.0f} s" if fire["data_end"] is not None else ""
        yield (
            f"{fire['unknown_runs']:,} more runs are unknown, and do not count as safe: they are "
            f"unfinished, go on{end} beyond the fire's data, or use floor that it does not cover."
        )
    if fire["exposed_runs"]:
        people, seconds = (value_text(fire[key]) for key in ("people", "person_seconds"))
        yield f"On average {people} people are exposed, for {seconds} person-seconds."
    if fire["margin_p95"] is not None:
        yield (
            f"In 95 of 100 runs, the least margin that is known is {fire['margin_p95']:.1f} s "
            f"or more."
        )


def door_rows(summary: Summary, names: Sequence[str]) -> Rows:
    rows = [["door", "at (m)", "width (m)", "people", "persons/s", "at capacity (s)", "last (s)"]]
    for name in names:
        door = summary["doors"][name]
        means = (value_text(door[key]) for key in PASSAGE_MEANS)
        rows.append([name, f"{door['x']:.1f}, {door['y']:.1f}", f"{door['width']:.2f}", *means])
    return rows


def sweep_rows(summaries: list[Summary]) -> Rows:
    rows = [_sweep_row(summary) for summary in summaries]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return [columns, *([row.get(column, "") for column in columns] for row in rows)]


def _sweep_row(summary: Summary) -> dict[str, str]:
    row = {
        key: str(value) for key, value in {"point": summary["point"], **summary["labels"]}.items()
    }
    row["runs done"] = str(summary["runs"] or "none: failed")
    if times := summary.get("seconds"):
        row["unfinished"] = str(summary["unfinished"])
        row |= {"mean (s)": value_text(times["mean"]), INTERVAL: interval_text(times["mean"])}
        row |= {
            f"{STATISTICS[key]} (s)": value_text(times[key]) for key in ("std", "median", "p95")
        }
    if fire := summary.get("fire"):
        row["chance of exposure"] = chance_text(fire["probability"])
    if summary.get("converged") is not None:
        row["converged"] = "yes" if summary["converged"] else "NO"
    for dataset, means in summary["means"].items():
        row |= {_MEASURED[dataset].format(name): value_text(each) for name, each in means.items()}
    return row


def _parts(summary: Summary) -> Iterator[str]:
    size = f"people: {summary['people']}, runs: {summary['runs']}"
    if "seconds" not in summary:
        yield f"Periodic corridor; {size}"
    else:
        yield f"Evacuation time; {size}\n{aligned(time_rows(summary))}\n{_unfinished(summary)}"
        if summary["fire"]:
            yield "\n".join(fire_sentences(summary))
        if len(summary["groups"]) > 1:
            yield aligned(group_rows(summary))
    if summary["exits"]:
        yield aligned(exit_rows(summary))
    if limiting := limiting_doors(summary):
        yield f"The doors that set the time:\n{aligned(door_rows(summary, limiting))}"
    elif summary["doors"] and not limiting_stairs(summary):
        yield "No door is at capacity for long: walking and delays set the time."
    if summary["floors"]:
        yield aligned(floor_rows(summary))
    if summary["stairs"]:
        yield aligned(stair_rows(summary))
    if summary["means"]:
        yield aligned(measured_rows(summary))


def exit_rows(summary: Summary) -> Rows:
    rows = [
        ["exit", "drawn width (m)", "simulated width (m)", "people", "persons/s", "persons/(m s)"]
    ]
    for name, exit in summary["exits"].items():
        widths = (f"{exit[key]:.2f}" for key in ("drawn_width", "simulated_width"))
        rows.append([name, *widths, *(value_text(exit[key]) for key in _EXIT_UNITS)])
    return rows


def measured_rows(summary: Summary) -> Rows:
    return [
        ("", "mean", INTERVAL),
        *(
            (_MEASURED[dataset].format(name), value_text(estimate), interval_text(estimate))
            for dataset, means in summary["means"].items()
            for name, estimate in means.items()
        ),
    ]


def time_rows(summary: Summary) -> Rows:
    rows: list[Sequence[str]] = [("", "seconds", "steps")]
    for key, label in STATISTICS.items():
        estimates = summary["seconds"][key], summary["steps"][key]
        rows.append((label, *map(value_text, estimates)))
        if estimates[0]["ci_low"] is not None:
            rows.append((f"  {INTERVAL}", *map(interval_text, estimates)))
        elif needed := summary["runs_needed"].get(key):
            rows.append((f"  an interval needs {needed} runs", "", ""))
    return rows


def _unfinished(summary: Summary) -> str:
    line = f"unfinished runs: {summary['unfinished']} of {summary['runs']}"
    if summary["unfinished"]:
        line += (
            f". They count as longer than max_steps ({summary['max_steps']}), "
            f"so a figure with > is only a lower bound. {why_unfinished(summary)}"
        )
    if summary["converged"] is not None:
        verdict = "converged" if summary["converged"] else "NOT converged"
        line += f"\nprecision: {verdict} after {summary['runs']} runs"
    return line


def group_rows(summary: Summary) -> Rows:
    rows: list[Sequence[str]] = [("group", "people", "mean (s)", INTERVAL, "95th percentile (s)")]
    for name, group in summary["groups"].items():
        mean, p95 = group["seconds"]["mean"], group["seconds"]["p95"]
        rows.append(
            (name, str(group["people"]), value_text(mean), interval_text(mean), value_text(p95))
        )
    return rows


def aligned(rows: Rows) -> str:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, others)]).rstrip()
        for label, *cells in rows
    )


def value_text(estimate: Mapping[str, Any]) -> str:
    if estimate["value"] is None:
        return "unknown"
    return f"{'> ' * estimate['is_lower_bound']}{estimate['value']:.2f}"


def interval_text(estimate: Mapping[str, Any]) -> str:
    if estimate["ci_low"] is None:
        return ""
    return f"{estimate['ci_low']:.2f} to {estimate['ci_high']:.2f}"

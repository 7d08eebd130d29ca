"""Summaries as a table, JSON or CSV."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gpuped.models import ENGINEERING_MODEL
from gpuped.results.outputs import OUTPUTS
from gpuped.results.outputs.base import Section, Summary
from gpuped.results.outputs.stranded import why_unfinished
from gpuped.results.outputs.times import time_rows
from gpuped.results.text.tables import Rows, aligned

_MOST_WARNINGS = 30


def as_json(summaries: list[Summary]) -> str:
    return json.dumps(summaries, indent=2, allow_nan=False)


def as_csv(summaries: list[Summary], of_all: Iterable[Mapping[str, Any]] = ()) -> str:
    """Write a row for each figure of each point, and then the rows `of_all` points."""
    of_point = ("runs", "unfinished", "calibrated")
    columns = ["point", *summaries[0]["labels"], *of_point, "quantity", "of", "statistic", "unit"]
    columns += ["value", "is_lower_bound", "ci_low", "ci_high", "simulated_by"]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(columns)), lineterminator="\n")
    writer.writerow({column: _as_text(column) for column in columns})
    for summary in summaries:
        common = summary["labels"] | {key: summary.get(key) for key in ("point", *of_point)}
        rows: list[dict[str, Any]] = [{}]
        if summary["runs"]:
            common["simulated_by"] = model_text(summary).replace(",", "")
            rows = [row for output in OUTPUTS for row in output.csv_rows(summary)] or rows
        for row in rows:
            writer.writerow({key: _as_text(value) for key, value in (common | row).items()})
    writer.writerows({key: _as_text(value) for key, value in row.items()} for row in of_all)
    return text.getvalue().rstrip("\n")


def _as_text(value: object) -> object:
    """Quote a name that a spreadsheet would take for a formula."""
    is_risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_risky else value


def as_table(summaries: list[Summary]) -> str:
    """Show one point in full, or a row for each of several."""
    in_full = len(summaries) == 1 and summaries[0]["runs"]
    parts = _parts(summaries[0]) if in_full else [aligned(sweep_rows(summaries))]
    return "\n\n".join([*parts, models_line(summaries), *caveats(summaries)])


def sections(summary: Summary) -> list[Section]:
    return [section for output in OUTPUTS for section in output.sections(summary)]


def model_text(summary: Summary) -> str:
    settings = [f"{key}={value}" for key, value in summary["model_settings"].items()]
    return ", ".join([summary["model"], *settings])


def models_line(summaries: list[Summary]) -> str:
    """Name each model, with the settings that its times depend on most."""
    by_model: dict[str, dict[str, dict[str, None]]] = {}
    for summary in (each for each in summaries if each["runs"]):
        settings = by_model.setdefault(summary["model"], {})
        for key, value in summary["model_settings"].items():
            settings.setdefault(key, {})[str(value)] = None

    def text(key: str, values: Mapping[str, None]) -> str:
        return f"{key}={' or '.join(values)}" if len(values) < 5 else f"{key} varies"

    models = (
        ", ".join([model, *(text(*each) for each in settings.items())])
        for model, settings in by_model.items()
    )
    return f"model: {'; '.join(models) or 'none has run'}"


def caveats(summaries: list[Summary]) -> list[str]:
    done = [summary for summary in summaries if summary["runs"]]
    warned = list(dict.fromkeys(text for summary in done for text in summary["warnings"]))
    notes = [f"Warning: {text}" for text in warned[:_MOST_WARNINGS]]
    if more := len(warned[_MOST_WARNINGS:]):
        notes.append(f"{more} more warnings are in gpuped summary --json.")
    if outdated := next((summary for summary in done if summary["outdated"]), None):
        notes.append(
            f"These runs were made by an earlier revision of {outdated['model']}, whose times were "
            "too short. Run the command again to get today's."
        )
    if nominal := [summary for summary in done if not summary["calibrated"]]:
        subject = "These seconds" if len(nominal) == len(done) else "The seconds of some points"
        notes.append(
            f"{subject} are not calibrated against real crowds; those of "
            f"model={ENGINEERING_MODEL} are."
        )
    if any(summary["calibrated"] and summary["model"] != ENGINEERING_MODEL for summary in done):
        notes.append(
            "model=calibrated holds only for plain doors along the grid. For any other plan, "
            f"use model={ENGINEERING_MODEL}."
        )
    locked = [each for each in done if each["stranded"] and each["stranded"]["deadlocked"]]
    if locked and len(summaries) > 1:
        notes.append(
            f"{len(locked)} points have runs that cannot end. At point {locked[0]['point']}: "
            f"{why_unfinished(locked[0])}"
        )
    return notes


def severity(summary: Summary) -> tuple[float, ...]:
    """Return a key by which the design case that governs is the greatest."""
    if "seconds" not in summary:
        return (0,)
    verdict = summary.get("margins", {}).get("verdict")
    exposed = (summary["fire"] or {}).get("probability", {}).get("value", 0)
    unfinished, seconds = (
        summary["unfinished"] / summary["runs"],
        summary["seconds"]["p95"]["value"],
    )
    return 1, unfinished, verdict == "fail", exposed, verdict == "unknown", seconds


def sweep_rows(summaries: list[Summary]) -> Rows:
    """Return a row for each point. Losses of a way out are ranked, with the worst first."""
    if "scenario.blocked" in summaries[0]["labels"]:
        summaries = sorted(summaries, key=severity, reverse=True)
    rows = [_sweep_row(summary) for summary in summaries]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return [columns, *([row.get(column, "") for column in columns] for row in rows)]


def _sweep_row(summary: Summary) -> dict[str, str]:
    row = {
        key: str(value) for key, value in {"point": summary["point"], **summary["labels"]}.items()
    }
    row["runs done"] = str(summary["runs"] or "none: failed")
    for output in OUTPUTS if summary["runs"] else ():
        row |= output.sweep_cells(summary)
    if summary.get("converged") is not None:
        row["converged"] = "yes" if summary["converged"] else "NO"
    return row


def _parts(summary: Summary) -> Iterator[str]:
    size = f"people: {summary['people']}, runs: {summary['runs']}"
    if "seconds" in summary:
        yield f"Evacuation time; {size}\n{aligned(time_rows(summary))}\n{_unfinished(summary)}"
    else:
        yield f"Periodic corridor; {size}"
    for section in sections(summary):
        table = aligned(section.rows) if section.rows else ""
        yield "\n".join(filter(None, [section.lead, table, *section.sentences]))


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

"""What a report says first."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from gpuped.models import ENGINEERING_MODEL
from gpuped.report.figures import question_charts, sweeps
from gpuped.report.html.markup import Markup, figure, join, table, tag
from gpuped.results.one_point import OnePoint
from gpuped.results.outputs.base import Summary
from gpuped.results.outputs.stranded import why_unfinished
from gpuped.results.results import Results
from gpuped.results.statistics.estimates import QUANTILES, runs_needed
from gpuped.results.text import question_text, summary_text


def labels(summary: Summary) -> str:
    return ", ".join(f"{key} = {value}" for key, value in summary["labels"].items())


def _seconds(estimate: dict[str, Any]) -> str:
    return f"{'more than ' if estimate['is_lower_bound'] else ''}{estimate['value']:.1f} s"


def sweep(results: Results, summaries: list[Summary], ranked: list[Summary]) -> Iterator[Markup]:
    keys = results.config["swept"]
    yield tag("p", f"{len(summaries)} points over {' and '.join(keys)}", style="subtitle")
    if timed := [each for each in ranked if "seconds" in each]:
        quickest, slowest = (
            join([tag("b", _seconds(each["seconds"]["mean"])), f" ({labels(each)})"])
            for each in (timed[0], timed[-1])
        )
        yield tag(
            "p",
            "The mean evacuation time ranges from ",
            quickest,
            " to ",
            slowest,
            ".",
            style="answer",
        )
    troubles = {
        "failed, and have no runs": sum(not each["runs"] for each in summaries),
        "have unfinished runs, so their figures are lower bounds": sum(
            each["unfinished"] > 0 for each in summaries
        ),
        "did not reach the precision asked for": sum(
            each.get("converged") is False for each in summaries
        ),
    }
    yield from (
        tag("p", f"{n} points {text}.", style="caution") for text, n in troubles.items() if n
    )
    yield tag("p", summary_text.models_line(summaries))
    yield from caveats(summaries)
    if timed or any(each["means"] for each in summaries):
        bars = "Bars are 95 % confidence intervals, and may be smaller than the markers."
        shown = [figure(partial(sweeps.sweep_curves, results), "The mean", bars)]
        if len(keys) == 2:
            caption = "Below each mean stands its 95 % confidence interval, where there is room."
            shown.append(figure(partial(sweeps.sweep_heat_map, results), "Over both keys", caption))
        elif timed:
            draw = partial(sweeps.sweep_curves, results, statistic="p95")
            shown.append(figure(draw, "The 95th percentile", bars))
        yield tag("div", *shown, style="pair")
    yield table(summary_text.sweep_rows(summaries))


def _headline(summary: Summary, at_the_limit: str) -> Iterator[Markup]:
    times = summary["seconds"]
    p95, mean = (tag("b", _seconds(times[key])) for key in ("p95", "mean"))
    done = "out or sheltered" if summary.get("sheltered", {}).get("value") else "out"
    sentence = [f"In 95 of 100 runs, everybody is {done} within ", p95]
    if "p95" in summary["runs_needed"]:
        worst = tag("b", _seconds(times["max"]))
        sentence = [
            f"These {summary['runs']} runs are too few for a 95th percentile. The slowest takes ",
            worst,
        ]
    if times["p95"]["is_lower_bound"]:
        sentence = [
            f"In {summary['unfinished']:,} of these runs, "
            if "p95" in summary["runs_needed"]
            else "In more than 1 run of 20, ",
            tag("b", f"people are still inside {at_the_limit}"),
        ]
    yield tag("p", *sentence, ". On average it takes ", mean, ".", style="answer")
    names = {"mean": "Mean", "median": "Median", "p95": "95th percentile", "max": "Worst run"}
    yield tag("div", *(_card(summary, key, name) for key, name in names.items()), style="cards")


def one_answer(own: OnePoint) -> Iterator[Markup]:
    summary, model = own.summary, summary_text.model_text(own.summary)
    if summary["calibrated"] and summary["model"] != ENGINEERING_MODEL:
        model += ", calibrated"
    yield tag(
        "p", f"{summary['people']:,} people · {own.runs:,} runs · model {model}", style="subtitle"
    )
    if "seconds" in summary:
        yield from _headline(summary, f"after {own.limit:.0f} s")
        yield tag(
            "p",
            "The intervals cover chance alone: where people start, and how they jostle. They do "
            "not cover doubt about what was assumed, which is usually far larger.",
        )
    for section in (each for each in summary_text.sections(summary) if each.is_answer):
        first, *others = section.sentences
        yield tag("p", tag("b", first), " ", " ".join(others))
        if section.rows:
            yield table(section.rows)
    if summary["unfinished"]:
        yield tag(
            "p",
            f"{summary['unfinished']:,} of {own.runs:,} runs were unfinished after "
            f"{own.limit:.0f} s. They count as longer than that, "
            f"so a figure with > is only a lower bound. {why_unfinished(summary)}",
            style="caution",
        )
    if summary["converged"] is False:
        yield tag("p", "These runs did not reach the precision asked for.", style="caution")
    yield from caveats([summary])
    for note in question_text.default_model_note(own.results.config):
        yield tag("p", note, style="caution")


def caveats(summaries: list[Summary]) -> Iterator[Markup]:
    return (tag("p", text, style="caution") for text in summary_text.caveats(summaries))


def _card(summary: Summary, key: str, name: str) -> Markup:
    estimate, note = summary["seconds"][key], ""
    if estimate["ci_low"] is not None:
        note = f"95 %: {estimate['ci_low']:.1f} to {estimate['ci_high']:.1f} s"
    elif key in summary["runs_needed"]:
        note = f"an interval needs {summary['runs_needed'][key]} runs"
    elif key != "max":
        note = "no interval can be given"
    else:
        note = f"the best took {_seconds(summary['seconds']['min'])}"
    value = _seconds(estimate).replace("more than", ">")
    return tag("div", name, tag("b", value), tag("span", note, style="small"), style="card")


def pooled_answer(results: Results, pooled: Summary) -> Iterator[Markup]:
    yield tag(
        "p",
        f"{pooled['samples']:,} samples of the uncertain inputs · {pooled['runs']:,} runs of each",
        style="subtitle",
    )
    runs = pooled["samples"] * pooled["runs"]
    needed = {key: n for key, share in QUANTILES.items() if runs < (n := runs_needed(share))}
    yield from _headline(pooled | {"runs_needed": needed, "runs": runs}, "at max_steps")
    yield tag(
        "p",
        f"These figures cover chance, and the doubt about {', '.join(pooled['vary'])}. They "
        f"cover no other input, and no error of the model.",
    )
    yield from (tag("p", text, style="caution") for text in question_text.pooled_sentences(pooled))
    yield from caveats(question_text.telling_points(results))


def what_matters(results: Results, pooled: Summary) -> Iterator[Markup]:
    yield tag("h2", "What matters most")
    shares = (
        "Shares of the variance of the evacuation time. A total index includes a key's "
        "interplay with the others."
    )
    yield tag(
        "div",
        figure(
            partial(question_charts.pooled_times, results), "Evacuation times", "Over all samples."
        ),
        figure(partial(question_charts.sensitivity, results), "Sobol's indices", shares),
        style="pair",
    )
    yield table(question_text.index_rows(pooled))


def search_answer(results: Results, summaries: list[Summary]) -> Iterator[Markup]:
    first, *others = question_text.search_sentences(summaries[0]["search"])
    yield tag("p", f"{len(summaries)} values tried", style="subtitle")
    yield tag("p", first, style="answer")
    yield from (tag("p", text, style="caution") for text in others)
    caption = (
        "Bars are 95 % intervals, which cover chance alone. A value is enough if all of "
        "its bar is within the limit."
    )
    yield figure(partial(question_charts.search, results), "The search", caption, size=(8, 3.3))

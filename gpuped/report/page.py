"""The report: one HTML page that needs no other file."""

import json
import shlex
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gpuped.errors import InputError
from gpuped.report import charts, fire_maps, maps, sweeps
from gpuped.report.animation import animate
from gpuped.report.files import replacing
from gpuped.report.markup import Markup, figure, join, picture, table, tag
from gpuped.report.panels import Panels
from gpuped.report.replay import Replayer
from gpuped.results import summary_text
from gpuped.results.one_point import OnePoint
from gpuped.results.results import Results
from gpuped.results.summary import Summary

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_page(results: Results, path: Path, title: str, point: int | None) -> None:
    """A sweep's details are those of `point`, or else of its slowest."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}. Name an .html file.")
    summaries = results.summary()
    ranked = sorted((each for each in summaries if each["runs"]), key=_mean)
    own = OnePoint(results, ranked[-1]["point"] if point is None else point)
    with replacing(path) as draft:
        body = [tag("h1", title)]
        if len(summaries) > 1:
            body += _sweep(results, summaries, ranked)
            slowest = ", the slowest" * (point is None and "seconds" in own.summary)
            body.append(tag("h2", f"Point {own.number} in detail{slowest}: {_labels(own.summary)}"))
        body += [*_answer(own), *_details(own), *_recipe(own)]
        style = Markup(Path(__file__).with_name("page.css").read_text("utf-8"))
        head = Markup(
            '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        )
        page = join(
            [tag("head", head, tag("title", title), tag("style", style)), tag("body", *body)]
        )
        draft.write_text(f'<!doctype html>\n<html lang="en">{page}</html>\n', "utf-8")


def _mean(summary: Summary) -> float:
    return float(summary["seconds"]["mean"]["value"]) if "seconds" in summary else 0


def _labels(summary: Summary) -> str:
    return ", ".join(f"{key} = {value}" for key, value in summary["labels"].items())


def _seconds(estimate: dict[str, Any]) -> str:
    return f"{'more than ' * estimate['is_lower_bound']}{estimate['value']:.1f} s"


def _sweep(results: Results, summaries: list[Summary], ranked: list[Summary]) -> Iterator[Markup]:
    keys = results.config["swept"]
    yield tag("p", f"{len(summaries)} points over {' and '.join(keys)}", style="subtitle")
    if timed := [each for each in ranked if "seconds" in each]:
        quickest, slowest = (
            join([tag("b", _seconds(each["seconds"]["mean"])), f" ({_labels(each)})"])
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
    yield from _caveats(summaries)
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


def _answer(own: OnePoint) -> Iterator[Markup]:
    summary, model = own.summary, own.config["model"]["name"]
    model += ", calibrated" * (summary["calibrated"] and model != "egress")
    yield tag(
        "p", f"{summary['people']:,} people · {own.runs:,} runs · model {model}", style="subtitle"
    )
    if times := summary.get("seconds"):
        p95, mean = (tag("b", _seconds(times[key])) for key in ("p95", "mean"))
        if times["p95"]["is_lower_bound"]:
            sentence = [
                "In more than 1 run of 20, ",
                tag("b", f"people are still inside after {own.limit:.0f} s"),
            ]
        else:
            sentence = ["In 95 of 100 runs, everybody is out within ", p95]
        yield tag("p", *sentence, ". On average it takes ", mean, ".", style="answer")
        names = {"mean": "Mean", "median": "Median", "p95": "95th percentile", "max": "Worst run"}
        yield tag("div", *(_card(summary, key, name) for key, name in names.items()), style="cards")
    if summary["fire"]:
        first, *others = summary_text.fire_sentences(summary)
        yield tag("p", first, style="answer")
        yield tag("p", " ".join(others))
    if summary["unfinished"]:
        yield tag(
            "p",
            f"{summary['unfinished']:,} of {own.runs:,} runs were unfinished after "
            f"{own.limit:.0f} s. They count as longer than that, "
            f"so a figure with > is only a lower bound. {summary_text.why_unfinished(summary)}",
            style="caution",
        )
    if summary["converged"] is False:
        yield tag("p", "These runs did not reach the precision asked for.", style="caution")
    yield from _caveats([summary])


def _caveats(summaries: list[Summary]) -> Iterator[Markup]:
    return (tag("p", text, style="caution") for text in summary_text.caveats(summaries))


def _card(summary: Summary, key: str, name: str) -> Markup:
    estimate, note = summary["seconds"][key], ""
    if estimate["ci_low"] is not None:
        note = f"95 % interval {estimate['ci_low']:.1f} to {estimate['ci_high']:.1f} s"
    elif key in summary["runs_needed"]:
        note = f"an interval needs {summary['runs_needed'][key]} runs"
    elif key == "max":
        note = f"the best took {_seconds(summary['seconds']['min'])}"
    value = _seconds(estimate).replace("more than", ">")
    return tag("div", name, tag("b", value), tag("span", note, style="small"), style="card")


def _details(own: OnePoint) -> Iterator[Markup]:
    results, summary, replayer = own.results, own.summary, Replayer(own)

    def drawn(function: Any, title: str, caption: str, **size: Any) -> Markup:
        return figure(partial(function, results, point=own.number), title, caption, **size)

    timed = "seconds" in summary
    if timed:
        yield tag("h2", "How long it takes, and how sure that is")
        yield tag(
            "div",
            drawn(
                charts.distribution,
                "Evacuation times",
                "Runs differ in where people start, and in their random choices.",
            ),
            drawn(
                charts.egress,
                "Egress curve",
                "A straight stretch means that doors, not distance, set the pace.",
            ),
            style="pair",
        )
        yield tag(
            "div",
            drawn(
                charts.convergence,
                "Convergence",
                "Bands are 95 % confidence intervals. They cover chance, not model error.",
            ),
            drawn(
                charts.exit_use, "Use of the exits", "Bars are means, and lines span 90 % of runs."
            ),
            style="pair",
        )
        yield table(summary_text.exit_rows(summary))
        if limiting := summary_text.limiting_doors(summary):
            yield tag("h2", "The doors that set the time")
            yield table(summary_text.door_rows(summary, limiting))
        if summary["floors"]:
            yield tag("h2", "Floors and stairs")
            yield table(summary_text.floor_rows(summary))
        if summary["stairs"]:
            yield table(summary_text.stair_rows(summary))
        if len(summary["groups"]) > 1:
            yield table(summary_text.group_rows(summary))
    if summary["means"]:
        yield tag("h2", "Measurements")
        yield table(summary_text.measured_rows(summary))

    aspect = Panels(replayer.world.scenario).aspect(replayer.world.site)
    size = (10, float(np.clip(8.4 * aspect + 0.6, 1.8, 8)))
    runs = maps.sample_of(results, own.number, replayer).runs
    sampled = f"From {'all' if runs == own.runs else 'the first'} {runs:,} runs."
    if summary["fire"]:
        yield tag("h2", "The fire")
        never = "White is never, as far as the data go, and grey has no data."
        yield drawn(
            fire_maps.aset_map, "When each place becomes untenable (ASET)", never, size=size
        )
        late = f"In red, people are there too late. From {fire_maps.margin_runs(replayer):,} runs."
        yield drawn(fire_maps.margin_map, "The margin", late, size=size)
    yield tag("h2", "Where it jams")
    yield drawn(maps.density_map, "Density", "The mean over all steps of all runs.", size=size)
    jammed = "Time for which someone is held there in a crowd of over 4 persons/m²."
    yield drawn(maps.jam_map, "Jams", f"{jammed} {sampled}", size=size)
    if timed:
        last = "The mean over the runs in which anybody is there at all."
        yield drawn(
            maps.last_occupied_map,
            "When each place is last occupied",
            f"{last} {sampled}",
            size=size,
        )

    yield tag("h2", "The median run and the worst" if timed else "One run")
    movies = []
    for which in ("median", "worst") if timed else (int(own.run_numbers[0]),):
        index = own.index_of(which)
        remaining, seconds = own.by_run("remaining")[index], own.seconds[index]
        end = f"{remaining} are still inside after" if remaining else "Everybody is out after"
        caption = f"Run {own.run_numbers[index]}. {end} {seconds:.1f} s."
        caption += " Grey is smoke, and pink is untenable." * bool(summary["fire"])
        caption += " Colours tell groups apart." * (len(summary["groups"]) > 1)
        movies.append(
            picture(
                animate(replayer, index), "gif", f"The {which} run" if timed else "Replay", caption
            )
        )
    yield tag("div", *movies, style="pair")


def _recipe(own: OnePoint) -> Iterator[Markup]:
    attrs, config = own.results.attrs, own.config
    parameters = {key: value for key, value in config["model"].items() if key != "name"}
    first = int(own.run_numbers[0])
    yield tag("h2", "To repeat it")
    facts = {
        "Model": config["model"]["name"],
        "Grid": f"cells of {config['scenario']['cell_size']:g} m",
        "A step": f"{own.value('step_seconds'):.4g} s",
        "Runs": f"{first} to {first + own.runs - 1} of seed {config['seed']}",
        "Program": f"gpuped {attrs['gpuped_version']}, stream version {attrs['stream_version']}",
        "Run on": f"{attrs['backend']} ({attrs['device']}). All backends agree.",
    }
    yield table(list(facts.items()), has_header=False)
    command = ["gpuped", "run", "scenario=scenario.json", f"model={config['model']['name']}"]
    command += [f"model.{key}={str(value).lower()}" for key, value in parameters.items()]
    command += [f"seed={config['seed']}", f"runs={first + own.runs}"]
    yield tag("p", "Save the scenario below as scenario.json, and run:")
    yield tag("pre", shlex.join(command))
    scenario = json.dumps(config["scenario"], indent=1, ensure_ascii=False)
    shown = " open" if len(scenario) < 20_000 else ""
    yield Markup(
        f"<details{shown}>{join([tag('summary', 'scenario.json'), tag('pre', scenario)])}</details>"
    )

"""The report: one HTML page that needs no other file."""

import json
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path

from gpuped.errors import InputError
from gpuped.models import parameters_of
from gpuped.models.common.base import SUBCLASS
from gpuped.report.files import replacing
from gpuped.report.html import answers
from gpuped.report.html.assumptions import assumptions
from gpuped.report.html.cases import are_cases, case_table, cases_of
from gpuped.report.html.details import details, plans
from gpuped.report.html.markup import Markup, asset, document, join, table, tag
from gpuped.report.replay.replayer import Replayer
from gpuped.results.one_point import OnePoint
from gpuped.results.outputs.base import Summary
from gpuped.results.results import Results
from gpuped.results.text.summary_text import severity


def write_html(path: Path, title: str, body: Callable[[], Iterable[Markup]]) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}. Name an .html file.")
    with replacing(path) as draft:
        draft.write_text(
            document(title, [tag("h1", title), *body()], asset("html/page.css")), "utf-8"
        )


def write_page(results: Results, path: Path, title: str, point: int | None) -> None:
    write_html(path, title, partial(_body, results, point))


def telling_point(summaries: list[Summary]) -> tuple[int, str]:
    """Return the one that is shown in detail, and what it is."""
    ranked = sorted((each for each in summaries if each["runs"]), key=_mean)
    if "pooled" in summaries[0]:
        return ranked[len(ranked) // 2]["point"], ", the median sample"
    if (found := summaries[0].get("search", {}).get("point")) is not None:
        return found, ", which was found"
    if are_cases(summaries):
        return max(ranked, key=severity)["point"], ", which governs"
    return ranked[-1]["point"], ", the slowest" if "seconds" in ranked[-1] else ""


def _body(results: Results, point: int | None) -> Iterator[Markup]:
    summaries = results.summary()
    point, kind = telling_point(summaries) if point is None else (point, "")
    own = OnePoint(results, point)
    replayer, pooled = Replayer(own), summaries[0].get("pooled")
    heading = tag("h2", f"Point {point} in detail{kind}: {answers.labels(own.summary)}")
    if pooled:
        yield from answers.pooled_answer(results, pooled)
        yield from assumptions(own, replayer.world)
        yield from answers.what_matters(results, pooled)
    elif "search" in summaries[0]:
        yield from answers.search_answer(results, summaries)
    elif are_cases(summaries):
        yield from case_table([(answers.labels(each), each) for each in summaries])
    elif len(summaries) > 1:
        yield from answers.sweep(
            results, summaries, sorted((each for each in summaries if each["runs"]), key=_mean)
        )
    if len(summaries) > 1:
        yield heading
    yield from answers.one_answer(own)
    if not pooled:
        yield from assumptions(own, replayer.world)
    yield from plans(replayer.world)
    yield from details(own, replayer)
    yield from _recipe(own)


def write_cases(files: Mapping[str, Results], path: Path, title: str) -> None:
    """Write a page of all the cases in some files, with the one that governs in detail."""
    write_html(path, title, partial(_cases, files))


def _cases(files: Mapping[str, Results]) -> Iterator[Markup]:
    cases = [case for name, results in files.items() for case in cases_of(name, results)]
    yield from case_table([(name, summary) for name, summary, _ in cases])
    name, summary, results = max(cases, key=lambda case: severity(case[1]))
    yield tag("h2", f"The governing case in detail: {name}")
    own = OnePoint(results, summary["point"])
    world = (replayer := Replayer(own)).world
    for part in (
        answers.one_answer(own),
        assumptions(own, world),
        plans(world),
        details(own, replayer),
        _recipe(own),
    ):
        yield from part


def _mean(summary: Summary) -> float:
    return float(summary["seconds"]["mean"]["value"]) if "seconds" in summary else 0


def _recipe(own: OnePoint) -> Iterator[Markup]:
    attrs, config = own.results.attrs, own.config
    parameters, model = parameters_of(config["model"]), f"model={config['model']['name']}"
    if SUBCLASS in config["model"]:
        model = f"model._target_=YOUR_MODULE.{config['model'][SUBCLASS]}"
    first = int(own.run_numbers[0])
    yield tag("h2", "To repeat it")
    facts = {
        "Model": config["model"]["name"],
        "Grid": f"cells of {config['scenario']['cell_size']:g} m",
        "A step": f"{own.value('step_seconds'):.4g} s",
        "Runs": f"{first} to {first + own.runs - 1} of seed {config['seed']}",
        "Program": f"gpuped {attrs['gpuped_version']}, stream version {attrs['stream_version']}",
        "Run on": f"{attrs['backend']} ({attrs['device']})",
    }
    yield table(list(facts.items()), has_header=False)
    command = ["gpuped", "run", "scenario=scenario.json", model]
    command += [f"model.{key}={str(value).lower()}" for key, value in parameters.items()]
    command += [f"seed={config['seed']}", f"runs={first + own.runs}"]
    yield tag("p", "Save the scenario below as scenario.json, and run:")
    yield tag("pre", shlex.join(command))
    scenario = json.dumps(config["scenario"], indent=1, ensure_ascii=False)
    shown = " open" if len(scenario) < 20_000 else ""
    yield Markup(
        f"<details{shown}>{join([tag('summary', 'scenario.json'), tag('pre', scenario)])}</details>"
    )

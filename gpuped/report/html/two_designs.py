"""One page that compares two designs."""

import json
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from gpuped.report.figures import charts, maps, question_charts
from gpuped.report.html import answers
from gpuped.report.html.assumptions import assumptions
from gpuped.report.html.details import sections
from gpuped.report.html.markup import Markup, figure, table, tag
from gpuped.report.html.page import telling_point, write_html
from gpuped.report.replay.replayer import Replayer
from gpuped.results import comparison
from gpuped.results.one_point import OnePoint
from gpuped.results.results import Results
from gpuped.results.statistics.questions import Samples
from gpuped.results.text import summary_text

_LONGEST_VALUE = 120


def write_comparison(
    designs: tuple[Results, Results],
    names: tuple[str, str],
    path: Path,
    title: str,
    point: int | None,
) -> None:
    write_html(path, title, partial(_body, designs, names, point))


def _body(
    designs: tuple[Results, Results], names: tuple[str, str], point: int | None
) -> Iterator[Markup]:
    pools = point is None
    sides = {
        letter: OnePoint(results, telling_point(results.summary())[0] if pools else point)
        for letter, results in zip("AB", designs, strict=True)
    }
    compared = comparison.compare_points(*sides.values(), pools=pools)
    method, verdict = comparison.method_and_verdict(compared)
    titles = (
        f"{n} is {name} {comparison.name_of(own, pools)}".strip()
        for (n, own), name in zip(sides.items(), names, strict=True)
    )
    yield tag("p", " · ".join(titles), style="subtitle")
    yield tag("p", verdict, style="answer")
    yield from (tag("p", f"Warning: {text}", style="caution") for text in compared["warnings"])
    if all("seconds" in own.summary for own in sides.values()) and not any(
        comparison.is_pooled(own, pools) for own in sides.values()
    ):
        yield tag(
            "p",
            "The governing case is "
            f"{max(sides, key=lambda n: summary_text.severity(sides[n].summary))}.",
        )
    yield tag("p", "A ran on {}. B ran on {}.".format(*compared["models"]))
    yield table(comparison.difference_rows(compared))
    yield tag(
        "p",
        f"{method} The intervals cover chance, and any inputs that were varied, but no other "
        f"doubt.",
    )
    for letter, own in sides.items():
        for section in (each for each in summary_text.sections(own.summary) if each.is_answer):
            yield tag("p", f"{letter}: ", " ".join(section.sentences))
            yield from [table(section.rows)] if section.rows else ()
    yield from answers.caveats([own.summary for own in sides.values()])
    yield tag("h2", "How they differ")
    a, b = (
        dict(_flat({key: own.config[key] for key in ("scenario", "model", "seed")}))
        for own in sides.values()
    )
    changed = [
        (key, _brief(a.get(key)), _brief(b.get(key))) for key in a | b if a.get(key) != b.get(key)
    ]
    yield table([("key", "A", "B"), *changed], wraps=True)
    times = [
        Samples(own.results).seconds if comparison.is_pooled(own, pools) else own.seconds
        for own in sides.values()
    ]
    yield figure(
        partial(question_charts.histograms, times),
        "Evacuation times",
        "Unfinished runs stand at their limit.",
        size=(8, 3),
    )
    for draw, name in ((charts.egress, "people out by when"), (maps.jam_map, "jams")):
        pair = (
            figure(partial(draw, own.results, point=own.number), f"{n}, {name}", "")
            for n, own in sides.items()
        )
        yield tag("div", *pair, style="pair")
    for letter, own in sides.items():
        yield from assumptions(own, Replayer(own).world, f"What {letter} assumes")
        yield from sections(own.summary, "h3")


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _brief(value: object) -> str:
    text = "none" if value is None else value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"

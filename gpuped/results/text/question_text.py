"""Those answers in words and tables, and with them the whole text of a summary."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gpuped.models import ENGINEERING_MODEL, describe_model
from gpuped.results.outputs.base import Data, Summary
from gpuped.results.statistics.estimates import CHANCES
from gpuped.results.statistics.questions import BY_DEFAULT, answer
from gpuped.results.summary import summarise, summarise_point
from gpuped.results.text import summary_text, tables
from gpuped.results.text.tables import Rows, aligned, chance_text, interval_text, value_text

STATISTICS = {
    "mean": "the mean",
    "p95": "the 95th percentile",
    "exposure": "the chance of exposure",
    "incapacitation": "the chance of incapacitation",
}


def whole_text(data: Data, config: Mapping[str, Any]) -> str:
    return "\n\n".join([_answer_text(data, config), *default_model_note(config)])


def default_model_note(config: Mapping[str, Any]) -> list[str]:
    if not config.get(BY_DEFAULT):
        return []
    return [
        f"No model was named, so this plan ran on the default, {config['model']['name']}, which is "
        f"a research model. For the evacuation time of a real building, set "
        f"model={ENGINEERING_MODEL}."
    ]


def _answer_text(data: Data, config: Mapping[str, Any]) -> str:
    found = answer(data, config)
    if pooled := found.get("pooled"):
        parts = [
            f"Evacuation time, pooled; samples: {pooled['samples']}, runs of each: "
            f"{pooled['runs']}\n" + aligned(pooled_rows(pooled)),
            *pooled_sentences(pooled),
            aligned(index_rows(pooled)),
        ]
        telling = telling_points(data)
        return "\n\n".join(
            [*parts, summary_text.models_line(telling), *summary_text.caveats(telling)]
        )
    summaries = summarise(data, for_table=True)
    if not (search := found.get("search")):
        return summary_text.as_table(summaries)
    summaries.sort(key=lambda summary: summary["labels"][search["key"]])
    return "\n\n".join([summary_text.as_table(summaries), " ".join(search_sentences(search))])


def telling_points(data: Data) -> list[Summary]:
    """Summarise one sample for each model and set of warnings, and one with unfinished runs."""
    is_unfinished = np.count_nonzero(data["evacuation_steps"] < 0, axis=1) > 0
    configs = (json.loads(setup)["config"] for setup in data["setup/points"])
    models = (
        config and repr(describe_model(config).settings) + config["model"]["name"]
        for config in configs
    )
    kinds = zip(data["warnings"], is_unfinished, data["runs_done"] > 0, models, strict=True)
    points = dict(zip(kinds, range(len(is_unfinished)), strict=True)).values()
    return [summarise_point(data, point, brief=True) for point in sorted(points)]


def pooled_rows(pooled: Summary) -> Rows:
    rows = [
        (label, value_text(pooled["seconds"][key]), interval_text(pooled["seconds"][key]))
        for key, label in tables.STATISTICS.items()
    ]
    return [("", "seconds", tables.INTERVAL), *rows]


def pooled_sentences(pooled: Summary) -> Iterator[str]:
    if pooled["unfinished"]:
        yield (
            f"{pooled['unfinished']:,} runs were unfinished. They count as ending at "
            f"max_steps, so figures with > are lower bounds, and the indices are doubtful."
        )
    if pooled["exposure"]:
        yield f"The probability that anyone is exposed is {chance_text(pooled['exposure'])}."
    if chance := pooled["incapacitation"]:
        yield f"The probability that anyone is incapacitated is {chance_text(chance)}."
    yield from (f"Warning: {text}" for text in pooled["warnings"])


def index_rows(pooled: Summary) -> Rows:
    def text(index: Mapping[str, Any]) -> str:
        return "{:.2f} ({:.2f} to {:.2f})".format(index["value"], *index["interval"])

    keys = sorted(pooled["indices"].items(), key=lambda each: -each[1]["total"]["value"])
    rows = [(key, text(each["first"]), text(each["total"])) for key, each in keys]
    rows += [("chance alone", "", text(pooled["chance"]))] if pooled["chance"] else []
    return [("share of the variance", "first-order", "total"), *rows]


def search_sentences(search: Summary) -> Iterator[str]:
    key, trials = search["key"], search["trials"]
    limit = (
        f"{100 * search['limit']:g} %"
        if search["statistic"] in CHANCES
        else f"{search['limit']:g} s"
    )
    aim = f"{STATISTICS[search['statistic']]} within {limit}, with 95 % confidence"
    span = f"{key} from {trials[0]['at']:g} to {trials[-1]['at']:g}"
    if search["found"] is None:
        yield f"No value of {span} is enough to keep {aim}."
    elif search["all_are_enough"]:
        yield f"All values of {span} are enough to keep {aim}."
    else:
        beyond = f"; {search['not_enough']:g} does not" if search["not_enough"] is not None else ""
        yield f"Found: {key} = {search['found']:g} keeps {aim}{beyond}."
    if not search["is_monotone"]:
        yield (
            "The answer is not monotone in this key, so a value between those tried may behave "
            "otherwise."
        )


def csv_rows(found: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    if search := found.get("search"):
        yield {"quantity": "found", "of": search["key"], "value": search["found"]}
    if pooled := found.get("pooled"):
        for statistic, estimate in pooled["seconds"].items():
            yield {"quantity": "pooled_time", "statistic": statistic, "unit": "seconds", **estimate}
        indices = [(key, *each) for key, own in pooled["indices"].items() for each in own.items()]
        for key, statistic, index in [*indices, ("chance", "total", pooled["chance"])]:
            if index:
                ends = dict(zip(("ci_low", "ci_high"), index["interval"], strict=True))
                yield {
                    "quantity": "sobol_index",
                    "of": key,
                    "statistic": statistic,
                    "value": index["value"],
                    **ends,
                }

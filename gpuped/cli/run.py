"""`gpuped run`: from the composed configurations to one study for each output."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gpuped import checks
from gpuped.cli import cluster
from gpuped.cli.compose import KEYS, SETTINGS, Composed, plain_hydra_errors
from gpuped.cli.overrides import EDITS, own_key, read_edits
from gpuped.errors import GpupedError, InputError
from gpuped.models import DEFAULT_MODEL, changes_to, imported_class
from gpuped.results.store import hdf5
from gpuped.results.store.datasets import SUMMARISED
from gpuped.results.text import question_text
from gpuped.scenario.distributions import KINDS
from gpuped.study.output import Output, run_to_file
from gpuped.study.requests import Question, Request, label_of, scanned
from gpuped.study.settings import Settings
from gpuped.study.study import Study

Composition = tuple[dict[str, Any], dict[str, str]]
"""A configuration, and the overrides that made it."""

_FOR_THE_WHOLE_FILE = (
    "backend",
    "threads",
    "devices",
    "batch_size",
    "shard",
    "shards",
    "precision",
    "statistic",
    "record",
)


def run(composed: Composed) -> None:
    by_output: dict[object, list[Composition]] = {}
    for config, overrides in zip(composed.configs, composed.overrides, strict=True):
        checks.known_keys("", {key.partition(".")[0] for key in config} - {EDITS}, KEYS)
        by_output.setdefault(config.get("output"), []).append((config, overrides))
    failures = []
    for name, compositions in by_output.items():
        try:
            _run_study(composed, name, compositions)
        except GpupedError as error:
            failures.append(f"{name}: {error}" if len(by_output) > 1 else str(error))
    if failures:
        raise GpupedError("\n".join(failures))


def _run_study(composed: Composed, name: object, compositions: list[Composition]) -> None:
    first = compositions[0][0]
    swept = [
        key
        for key in compositions[0][1]
        if len({overrides.get(key) for _, overrides in compositions}) > 1
    ]
    if clashing := [key for key in swept if key in _FOR_THE_WHOLE_FILE]:
        raise InputError(
            f"{clashing[0]} holds for a whole file, so it cannot be swept into one. Give each "
            f"value a file of its own, as in 'output=part${{{clashing[0]}}}.h5'."
        )
    overwrite = checks.flag("overwrite", first.get("overwrite"))
    with plain_hydra_errors():
        requests = [
            request for composition in compositions for request in _requests(*composition, swept)
        ]
        question = _question(first)
    study = Study.checked(requests, question)
    if study.search and cluster.is_wanted(composed):
        raise InputError(
            "find tries one value after another, so it runs as one job. Remove hydra/launcher."
        )
    with plain_hydra_errors():
        path = (
            composed.folder / "results.h5" if name is None else Path(os.path.expanduser(str(name)))
        )
        if composed.folder != Path.cwd() and path.absolute().is_relative_to(
            composed.folder.absolute()
        ):
            path.parent.mkdir(parents=True, exist_ok=True)
    output = Output(path, overwrite)

    work = partial(study.run, output.parts.add, progress=True)
    if cluster.is_wanted(composed):
        work = partial(cluster.run_tasks, composed, study, output, first.get("tasks"))
    elif first.get("tasks") is not None:
        raise InputError("tasks is for a cluster. Add -m hydra/launcher=slurm_cpu or slurm_gpu.")
    run_to_file(study, output, work)

    attributes, data = hdf5.read(path, SUMMARISED)
    print(question_text.whole_text(data, json.loads(attributes["config"])))
    runner = study.runner
    speed = f", {runner.runs_done / runner.seconds:,.1f} runs a second" if runner else ""
    print(f"\nbackend: {attributes['backend']} ({attributes['device']}){speed}\nresults: {path}")
    if failures := study.failures():
        raise GpupedError(
            f"{failures}\nThe file has no runs for them. "
            "The same command runs only what is missing."
        )


def _requests(config: dict[str, Any], overrides: dict[str, str], swept: list[str]) -> list[Request]:
    scenario, edits = _scenario_and_edits(config)
    model = dict(config["model"]) if isinstance(config.get("model"), dict) else {}
    name = model.pop("name", config.get("model"))
    if target := model.pop("_target_", None):
        name, model = imported_class(str(target)), changes_to(name, model)
    request = Request(
        scenario=scenario,
        overrides=_section(edits, "scenario."),
        model=DEFAULT_MODEL if name == DEFAULT_MODEL and "model" not in overrides else name,
        parameters={key: value for key, value in model.items() if f"model.{key}" in overrides},
        defaults=model,
        settings=Settings(**{key: config.get(key) for key in SETTINGS}),  # type: ignore[arg-type]
    )
    values = dict(_flattened(config)) | edits | {"model": overrides.get("model")}
    labels = {key: label_of(key, values.get(key, overrides.get(key))) for key in swept}
    scan = _section(dict(_flattened(config)) | edits, "scan.")
    return scanned(replace(request, labels=labels), scan, config.get("points"))


def _question(config: dict[str, Any]) -> Question:
    values = dict(_flattened(config, is_whole=_is_distribution)) | _scenario_and_edits(config)[1]
    vary, find = (_section(values, prefix) for prefix in ("vary.", "find."))
    return Question(vary=vary, samples=config.get("samples"), find=find, limit=config.get("limit"))


def _scenario_and_edits(config: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return the scenario and its edits. A config gives those as dotted keys, or as a mapping."""
    scenario = config.get("scenario", "")
    edits = {key: value for key, value in config.items() if "." in key}
    if isinstance(scenario, Mapping) and not {"plan", "floors"} & set(scenario):
        edits = dict(_flattened(scenario, "scenario.", _is_distribution)) | edits
        scenario = edits.pop("scenario.base", "office")
    typed = {own_key(f"{EDITS}.{key}"): text for key, text in config.get(EDITS, {}).items()}
    return scenario, edits | read_edits(typed)


def _is_distribution(value: Mapping[str, Any]) -> bool:
    return not set(KINDS).isdisjoint(value)


def _section(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {
        key.removeprefix(prefix): value for key, value in values.items() if key.startswith(prefix)
    }


def _flattened(
    config: Mapping[str, Any], prefix: str = "", is_whole: Callable[[Any], bool] = lambda _: False
) -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, Mapping) and not is_whole(value):
            yield from _flattened(value, f"{prefix}{key}.", is_whole)
        else:
            yield f"{prefix}{key}", value

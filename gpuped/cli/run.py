"""`gpuped run`: Hydra composes the configuration, and the package checks and runs it."""

import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from gpuped import checks
from gpuped.cli.overrides import SCENARIO_EDITS, for_hydra
from gpuped.errors import InputError
from gpuped.resources import CONF

_SETTINGS = ("runs", "seed", "backend", "threads", "batch_size")
_KEYS = ("scenario", "model", *_SETTINGS, "output", "overwrite")


def run(arguments: Sequence[str]) -> None:
    composed: list[tuple[DictConfig, Path]] = []

    @hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
    def compose(config: DictConfig) -> None:
        composed.append((config, Path(HydraConfig.get().runtime.output_dir)))

    try:
        with _hydra_sees(for_hydra(arguments)):
            compose()
        configs = [
            (OmegaConf.to_container(config, resolve=True, throw_on_missing=True), run_folder)
            for config, run_folder in composed
        ]
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_explain(error)) from None
    except OSError as error:
        raise InputError(
            f"cannot use {error.filename}: {error.strerror}. Set output= to a file that can be "
            "written."
        ) from None
    for config, run_folder in configs:
        _run(cast(dict[str, Any], config), run_folder)


@contextmanager
def _hydra_sees(arguments: Sequence[str]) -> Iterator[None]:
    argv, sys.argv = sys.argv, ["gpuped run", *arguments]
    # Hydra then raises its errors, instead of printing them with a traceback.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = argv


def _explain(error: Exception) -> str:
    message = str(error).strip()
    if isinstance(error, OverrideParseException):
        return (
            f"cannot read {error.override.lstrip('+')!r}. "
            "Write KEY=VALUE, as in scenario=plan.yaml or model.k_s=2.5."
        )
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"there is no {group}={name}. {checks.suggest(name, error.options)}"
    if unknown := re.match(r"Could not override '(.+?)'", message):
        return f"unknown key {unknown[1]}. {checks.suggest(unknown[1], _KEYS)}"
    if listed := re.match(r"Ambiguous value for argument '\+*(.+?)'", message):
        return f"{listed[1]} has a comma. Give one value, with a decimal point."
    cause = f" {str(error.__cause__).splitlines()[0]}" if error.__cause__ else ""
    return f"{message.splitlines()[0].rstrip('.')}.{cause} See gpuped run --help."


def _run(config: Mapping[str, Any], run_folder: Path) -> None:
    from gpuped.ensemble.point import Point
    from gpuped.ensemble.settings import Settings
    from gpuped.models import make_model
    from gpuped.results import hdf5, summary, summary_text
    from gpuped.results.output import run_to_file
    from gpuped.scenario.files import parse_yaml
    from gpuped.scenario.loading import load_scenario
    from gpuped.scenario.values import section

    checks.known_keys("", set(config) - {SCENARIO_EDITS}, _KEYS)
    settings = Settings(**{key: config.get(key) for key in _SETTINGS})  # type: ignore[arg-type]
    overwrite = checks.flag("overwrite", config.get("overwrite"))
    output = run_folder / "results.h5" if config.get("output") is None else config["output"]
    parameters = dict(config["model"]) if isinstance(config.get("model"), dict) else {}
    model = make_model(parameters.pop("name", config.get("model")), parameters)
    edits = {}
    for edit in section(SCENARIO_EDITS, config.get(SCENARIO_EDITS, {})).values():
        key, _, value = str(edit).partition("=")
        # Hydra's way to write a mapping has no space after the colon, and YAML needs one.
        value = re.sub(r":(?=\S)", ": ", value) if value.startswith("{") else value
        edits[key] = value if key == "plan" else parse_yaml(value, f"scenario.{key}") or ""

    point = Point(load_scenario(config.get("scenario", ""), edits), model, settings.seed)
    path = Path(os.path.expanduser(str(output)))
    runner = run_to_file(point, settings, path, overwrite, progress=True)
    attributes, data = hdf5.read(path, summary.NEEDED)
    print(summary_text.as_table(summary.summarise(data)))
    speed = runner and runner.runs_a_second
    print(f"\nbackend: {attributes['backend']} ({attributes['device']})", end="")
    print(f", {speed:,.1f} runs a second" if speed else "")
    print(f"results: {path}")

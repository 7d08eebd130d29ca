"""Lets Hydra compose the configuration of each job that the command line asks for."""

import argparse
import itertools
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, cast

import hydra
from hydra._internal.hydra import Hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, flag_override, open_dict
from omegaconf.errors import OmegaConfBaseException

from gpuped import checks
from gpuped.cli.overrides import COMPLETION, for_hydra, own_key, split
from gpuped.errors import InputError
from gpuped.resources import CONF
from hydra_plugins.gpuped_sweeper import HandOver

SETTINGS = (
    *("runs", "seed", "backend", "threads", "devices", "batch_size"),
    *("shard", "shards", "precision", "statistic", "record"),
)
KEYS = (
    "scenario",
    "model",
    *SETTINGS,
    "output",
    "overwrite",
    "tasks",
    "scan",
    "points",
    "vary",
    "samples",
    "find",
    "limit",
)
# Hydra 1.3 warns without it, and 1.4 with it.
_VERSION_BASE = {"version_base": "1.3"} if hydra.__version__.startswith("1.3.") else {}


@dataclass
class Composed:
    configs: list[dict[str, Any]] = field(default_factory=list)
    overrides: list[dict[str, str]] = field(default_factory=list)
    """For each config, the text of its overrides by key."""
    folder: Path = Path()
    """Hydra's folder for this command."""
    multirun: tuple[HydraContext, DictConfig, list[str]] | None = None
    """What a launcher needs: Hydra's context and config, and the overrides of any one job."""


def compose(arguments: Sequence[str]) -> Composed:
    composed, (given, options), errors = Composed(), split(arguments), list[Exception]()

    def note(config: DictConfig, overrides: Sequence[str]) -> None:
        own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        values = OmegaConf.to_container(own, resolve=True, throw_on_missing=True)
        composed.configs.append(cast(dict[str, Any], values))
        pairs = (override.lstrip("+").partition("=") for override in overrides)
        composed.overrides.append({own_key(key): text for key, _, text in pairs})

    def on_run(config: DictConfig) -> None:
        running = cast(DictConfig, HydraConfig.get())
        with flag_override(running, "readonly", False):
            running.job.num, running.job.id = 0, "0"
        try:
            note(config, cast(list[str], OmegaConf.to_container(running.overrides.task)))
        except OmegaConfBaseException as error:  # Hydra would put a line of its own before it
            errors.append(error)
        composed.folder = Path(running.runtime.output_dir)

    def on_sweep(context: HydraContext, config: DictConfig, params: list[str]) -> None:
        # Only now is it certain that commas mean a sweep: a config file may have said so.
        own = [each for each in given if not re.match(r"[+~]*hydra[./]", each)]
        jobs = itertools.product(*_sweep_axes(context, for_hydra(params + own, sweeping=True)))
        for number, job in enumerate(jobs):
            each = context.config_loader.load_sweep_config(config, list(job))
            with open_dict(each):
                each.hydra.job.num, each.hydra.job.id = number, str(number)
                each.hydra.runtime.output_dir = os.path.abspath(
                    Path(each.hydra.sweep.dir, str(each.hydra.sweep.subdir))
                )
            HydraConfig.instance().set_config(each)
            note(each, job)
        composed.folder, composed.multirun = (
            Path(config.hydra.sweep.dir),
            (context, config, list(job)),
        )

    if any(each.startswith("model=") for each in arguments) or options not in ([], ["-m"]):
        for offered in entry_points(group="gpuped.models"):
            if not (CONF / "model" / f"{offered.name}.yaml").exists():
                ConfigStore.instance().store(offered.name, {"name": offered.name}, group="model")
    on_run.on_sweep = on_sweep  # type: ignore[attr-defined]
    with plain_hydra_errors():
        completing = COMPLETION & set(options)
        with (
            _help_as_text(),
            _hydra_sees(
                arguments,
                list(arguments) if completing else for_hydra(given, sweeping=False) + options,
            ),
        ):
            hydra.main(config_path=str(CONF), config_name="config", **_VERSION_BASE)(on_run)()
        if errors:
            raise errors[0]
    return composed


@contextmanager
def _help_as_text() -> Iterator[None]:
    """Work round Hydra 1.3, which gives argparse an object for a help text.

    Python 3.14 refuses it.
    """
    add = argparse.ArgumentParser.add_argument

    def add_with_text(parser: argparse.ArgumentParser, *names: str, **options: Any) -> Any:
        if options.get("help") is not None:
            options["help"] = str(options["help"])
        return add(parser, *names, **options)

    if sys.version_info >= (3, 14):
        argparse.ArgumentParser.add_argument = add_with_text  # type: ignore[method-assign,assignment,unused-ignore]
    try:
        yield
    finally:
        argparse.ArgumentParser.add_argument = add  # type: ignore[method-assign]


def _own_sweeper(
    _: Plugins, *, hydra_context: HydraContext, task_function: Any, config: DictConfig
) -> HandOver:
    """Put our sweeper in place of Hydra's basic one.

    Refuse those that want an answer for each point.
    """
    target = config.hydra.sweeper._target_
    if not target.endswith(("HandOver", "BasicSweeper")):
        raise InputError(
            f"{target.rpartition('.')[2]} is not supported, as gpuped runs all points "
            "together. Use +find.KEY= or +vary.KEY=, or call gpuped.simulate from the "
            "optimiser."
        )
    sweeper = HandOver(config.hydra.sweeper.get("params"))
    sweeper.setup(hydra_context=hydra_context, task_function=task_function, config=config)
    return sweeper


def _sweep_axes(context: HydraContext, overrides: list[str]) -> Iterator[list[str]]:
    parsed = OverridesParser.create(context.config_loader).parse_overrides(overrides)
    for key, override in {each.get_key_element(): each for each in parsed}.items():
        if override.is_sweep_override():
            if not (values := list(override.sweep_string_iterator())):
                raise InputError(f"{key} is swept over no values. Give some.")
            yield [f"{key}={value}" for value in values]
        else:
            yield [f"{key}={override.get_value_element_as_str()}"]


@contextmanager
def _hydra_sees(arguments: Sequence[str], rewritten: list[str]) -> Iterator[None]:
    argv, sys.argv = (
        sys.argv,
        ["gpuped" if COMPLETION & set(arguments) else "gpuped run", *rewritten],
    )
    if line := os.environ.get("COMP_LINE"):  # Hydra expects the keys right after the program
        os.environ["COMP_LINE"] = re.sub(r"(?<=\s)run(\s+|$)", "", line, count=1)
    instantiate, Plugins.instantiate_sweeper = Plugins.instantiate_sweeper, _own_sweeper  # type: ignore[method-assign,assignment]
    # Hydra then raises its errors, instead of printing them with a traceback.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    # Hydra composes everything twice, the first time only to see whether a config sets hydra.mode.
    # Ours do not, and plain keys bring in no others.
    get_mode = Hydra.get_mode
    if all(re.match(r"(?!hydra)\w[\w.]*=", argument) for argument in arguments):
        Hydra.get_mode = lambda *_, **__: None  # type: ignore[method-assign]
    try:
        yield
    finally:
        Plugins.instantiate_sweeper = instantiate  # type: ignore[method-assign]
        sys.argv, Hydra.get_mode = argv, get_mode  # type: ignore[method-assign]


@contextmanager
def plain_hydra_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_explain(error)) from None
    except OSError as error:
        raise InputError(
            f"cannot use {error.filename}: {error.strerror}. Set output= to a file that can be "
            "written."
        ) from None


def _explain(error: Exception) -> str:
    message = re.sub(r"edits\.x[0-9a-f]+", lambda key: own_key(key[0]), str(error).strip())
    if isinstance(error, OverrideParseException):
        return (
            f"cannot read {error.override.lstrip('+')!r}. "
            "Write KEY=VALUE, as in scenario=plan.yaml or model.k_s=2.5."
        )
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"there is no {group}={name}. {checks.suggest(name, error.options)}"
    if unknown := re.match(r"Could not override '(.+?)'", message):
        return f"unknown key {unknown[1]}. {checks.suggest(unknown[1], KEYS)}"
    if listed := re.match(r"Ambiguous value for argument '\+*(.+?)'", message):
        return f"{listed[1]} has a comma. Use a decimal point, or add -m to sweep over the values."
    cause = f" {str(error.__cause__).splitlines()[0]}" if error.__cause__ else ""
    return f"{message.splitlines()[0].rstrip('.')}.{cause} See gpuped run --help."

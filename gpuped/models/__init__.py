"""The models. A subclass of `Model` in FOLDER/model.py is known by its name."""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from typing import Any

import yaml

from gpuped import checks
from gpuped.models.common.base import Model
from gpuped.resources import CONF


@cache
def model_classes() -> dict[str, type[Model]]:
    for module in pkgutil.iter_modules(__path__):
        if module.name != "common":
            importlib.import_module(f"{__name__}.{module.name}.model")
    classes = sorted(Model.__subclasses__(), key=lambda model: model.name)
    return {model.name: model for model in classes}


@cache
def _preset_names() -> list[str]:
    return sorted(path.stem for path in (CONF / "model").glob("*.yaml"))


@cache
def _preset(name: str) -> dict[str, Any]:
    """A config in conf/model: a model's defaults, or a named set of parameters."""
    return dict(yaml.safe_load((CONF / "model" / f"{name}.yaml").read_text("utf-8")))


def make_model(name: object, parameters: Mapping[str, object]) -> Model:
    values: dict[str, Any] = _preset(checks.one_of("model", name, _preset_names())) | dict(
        parameters
    )
    model_class = model_classes()[values.pop("name")]
    checks.known_keys("model.", values, [parameter.name for parameter in fields(model_class)])
    return model_class(**values)


def is_calibrated(config: Mapping[str, Any]) -> bool:
    """Whether a point has `egress`, or the calibrated preset on the cells that it is for."""
    if config["model"]["name"] == "egress":
        return True
    fitted = _preset("calibrated") | {"free_speed": config["model"]["free_speed"]}
    return bool(config["model"] == fitted and config["scenario"]["cell_size"] == 0.4)


class _Default(str):
    pass


DEFAULT_MODEL: str = _Default("floor_field")
"""Where none was named. It gives way to `egress` in a scenario that needs that."""


def is_default(name: object) -> bool:
    return isinstance(name, _Default)


def changes_to(name: str, parameters: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in parameters.items() if _preset(name).get(key) != value}

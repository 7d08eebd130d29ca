"""The models, and all that the rest of the package may know about them.

A subclass of `Model` in FOLDER/model.py is known by its name.
"""

import importlib
import pkgutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import yaml

from gpuped import checks
from gpuped.errors import InputError
from gpuped.models.common.base import DERIVED_FROM, REVISION, SUBCLASS, TABLES, Model
from gpuped.resources import CONF
from gpuped.scenario.schema import Scenario

ENGINEERING_MODEL = "egress"
"""The model whose seconds are meant for real buildings."""


class _Default(str):
    pass


DEFAULT_MODEL: str = _Default("floor_field")
"""Stands for a model that the user did not name. `default_for` says which one runs."""


def is_default(name: object) -> bool:
    return isinstance(name, _Default)


def default_for(scenarios: Iterable[Scenario]) -> str:
    """Return the one model for a study that names none."""
    classes = model_classes()
    beyond_default = classes[ENGINEERING_MODEL]._supports - classes[DEFAULT_MODEL]._supports
    for scenario in scenarios:
        if scenario.is_recent or any(need.name in beyond_default for need in scenario.needs):
            return ENGINEERING_MODEL
    return str(DEFAULT_MODEL)


def has_true_widths(scenario: Scenario) -> bool:
    """Say which grid a preview shows: that of ENGINEERING_MODEL, wherever that model can run."""
    return scenario.cell_size == model_classes()[ENGINEERING_MODEL]._cell_size


def check_supports(model: Model, scenario: Scenario) -> None:
    for need in (need for need in scenario.needs if need.name not in model._supports):
        able = next(name for name, each in model_classes().items() if need.name in each._supports)
        if able != ENGINEERING_MODEL:
            raise InputError(f"{need.key} is for model={able}, and not {model.name}. Remove it.")
        raise InputError(
            f"{scenario.source} has {need.key}, which model={model.name} cannot honour. "
            f"Use model={able}."
        )


@cache
def model_classes() -> dict[str, type[Model]]:
    """Return the bundled models by name."""
    for module in pkgutil.iter_modules(__path__):
        if module.name != "common":
            importlib.import_module(f"{__name__}.{module.name}.model")
    bundled = (each for each in Model.__subclasses__() if each._is_bundled())
    return {model.name: model for model in sorted(bundled, key=lambda model: model.name)}


@cache
def _preset_names() -> list[str]:
    return sorted(path.stem for path in (CONF / "model").glob("*.yaml"))


@cache
def _preset(name: str) -> dict[str, Any]:
    """Read a config in conf/model: a model's defaults, or a named set of parameters."""
    return dict(yaml.safe_load((CONF / "model" / f"{name}.yaml").read_text("utf-8")))


@cache
def installed_models() -> dict[str, EntryPoint]:
    """Return the models that other packages offer, by name. This imports none of them."""
    offered = entry_points(group="gpuped.models")
    return {each.name: each for each in offered if each.name not in _preset_names()}


def imported_class(target: str) -> type[Model]:
    """Import a model that the user has named, as `MODULE.CLASS` or by its entry point.

    Never give this a name that comes from a results file or a scenario.
    """
    if "" not in sys.path:
        sys.path.append("")  # the working folder
    try:
        offered = installed_models().get(target)
        found = offered.load() if offered else pkgutil.resolve_name(target)
    except Exception as error:
        raise InputError(
            f"cannot import the model {target} ({type(error).__name__}: {error}). Write "
            "MODULE.CLASS, with the module in the working folder or installed."
        ) from error
    if not isinstance(found, type) or not issubclass(found, Model):
        raise InputError(f"{target} is no model. Derive it from one, such as gpuped.FloorField.")
    return found


def _of_class(own: type[Model], parameters: Mapping[str, Any]) -> Model:
    checks.known_keys("model.", parameters, [each.name for each in fields(own)])
    for each in fields(own):
        if each.name not in parameters and each.default is each.default_factory is MISSING:
            raise InputError(
                f"{own.__name__} has no default for {each.name}. Set model.{each.name}."
            )
    return own(**parameters)


def make_model(given: object, parameters: Mapping[str, Any]) -> Model:
    """Return a model object, or the model of a name, with some parameters changed."""
    if isinstance(given, str) and given not in _preset_names():
        given = imported_class(
            checks.one_of("model", given, [*_preset_names(), *installed_models()])
        )
    if isinstance(given, type) and issubclass(given, Model):
        return _of_class(given, parameters)
    if not isinstance(given, Model):
        values = dict(_preset(checks.one_of("model", given, _preset_names())))
        given = model_classes()[values.pop("name")](**values)
    checks.known_keys("model.", parameters, [parameter.name for parameter in fields(given)])
    return replace(given, **parameters) if parameters else given


def changes_to(name: object, parameters: Mapping[str, object]) -> dict[str, object]:
    preset = _preset(name) if name in _preset_names() else {}
    return {key: value for key, value in parameters.items() if preset.get(key) != value}


def parameters_of(content: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters of a model that a results file records."""
    others = ("name", REVISION, SUBCLASS, DERIVED_FROM)
    return {k: value for k, value in content.items() if k not in others and k.isidentifier()}


def _derived_from(base: Any) -> Iterator[type[Model]]:
    for each in reversed(base.__subclasses__()):
        yield from _derived_from(each)
        yield each


def recorded_model(content: Mapping[str, Any]) -> Model:
    """Return the model that a results file records. This imports nothing that the file names."""
    name = content.get(DERIVED_FROM) or content["name"]
    own = model_classes().get(name)
    if content.get(DERIVED_FROM) == "" or not own:
        loaded = (each for each in _derived_from(Model) if getattr(each, "name", None) == name)
        if not (own := next(loaded, None)):
            raise InputError(
                f"these runs need the model {name}, which is not part of gpuped. Import its class "
                "first, or on the command line give --model with its name or MODULE.CLASS."
            )
    model = own(**{each.name: content[each.name] for each in fields(own) if each.name in content})
    return model._with_tables(content) if TABLES in content else model


@dataclass(frozen=True)
class ModelDescription:
    """What a summary says of the model that a results file records.

    Attributes:
        settings: The few parameters that belong beside any time that is quoted.
        chooses_exits: Whether people weigh the queues at the exits.
        is_outdated: Whether the model has been corrected since.
    """

    name: str
    settings: dict[str, Any]
    is_calibrated: bool
    chooses_exits: bool
    is_outdated: bool


def describe_model(config: Mapping[str, Any]) -> ModelDescription:
    """Describe the model of a point's recorded `config`."""
    model = config["model"]
    stock = model_classes().get(model.get(DERIVED_FROM) or model["name"])
    settings = {
        key: model[key] for key in (*(stock._quoted if stock else ()), SUBCLASS) if key in model
    }
    # The calibrated preset was fitted on cells of 0.4 m, at any free speed.
    fitted = _preset("calibrated") | {"free_speed": model["free_speed"]}
    is_fitted = model == fitted and config["scenario"]["cell_size"] == 0.4
    is_engineering = stock is not None and stock.name == ENGINEERING_MODEL
    revision, latest = model.get(REVISION, 1), stock._revision if stock else 1
    if latest > 1:
        settings[REVISION] = revision
    return ModelDescription(
        model["name"], settings, is_engineering or is_fitted, is_engineering, revision < latest
    )

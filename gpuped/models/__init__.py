"""The models. A subclass of `Model` in any module here is known by its name."""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import fields
from functools import cache

from gpuped import checks
from gpuped.models.base import Model


@cache
def model_classes() -> dict[str, type[Model]]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    classes = sorted(Model.__subclasses__(), key=lambda model: model.name)
    return {model.name: model for model in classes}


def make_model(name: object, parameters: Mapping[str, object]) -> Model:
    model_class = model_classes()[checks.one_of("model", name, model_classes())]
    checks.known_keys("model.", parameters, [parameter.name for parameter in fields(model_class)])
    return model_class(**parameters)  # type: ignore[arg-type]

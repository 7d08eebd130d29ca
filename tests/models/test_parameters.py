from dataclasses import FrozenInstanceError, asdict, fields

import pytest
import yaml

import gpuped
from gpuped import FloorField, InputError, ShortestTime
from gpuped.models import model_classes
from tests.support.cases import KERNEL_VARIANTS, ROOT


@pytest.mark.parametrize("model_class", model_classes().values())
def test_each_model_is_configured_documented_exported_and_tested(model_class):
    name = model_class.name
    config = yaml.safe_load((ROOT / "conf" / "model" / f"{name}.yaml").read_text("utf-8"))
    assert config == {"name": name, **asdict(model_class())}
    page = (ROOT / "docs" / "models" / f"{name}.md").read_text("utf-8")
    assert [f.name for f in fields(model_class) if f"`{f.name}`" not in page] == []
    assert getattr(gpuped, model_class.__name__) is model_class
    assert any(isinstance(model, model_class) for model in KERNEL_VARIANTS)


@pytest.mark.parametrize(
    ("model_class", "key", "value", "allowed"),
    [
        (FloorField, "mu", 1.5, "from 0 to 1"),
        (FloorField, "k_s", -1, "from 0 to 1000"),
        (FloorField, "k_s", float("nan"), "a number"),
        (FloorField, "k_s", "2", "a number"),
        (FloorField, "k_s", True, "a number"),
        (FloorField, "metric", "taxi", "euclidean, octile, manhattan"),
        (FloorField, "standing_inertia", "yes", "true or false"),
        (ShortestTime, "radius", 2.5, "whole number from 1 to 255"),
        (ShortestTime, "free_speed", 0, "from 0.01"),
    ],
)
def test_a_refusal_names_key_value_and_range(model_class, key, value, allowed):
    with pytest.raises(InputError, match=f"model.{key} is {value!r}.*{allowed}"):
        model_class(**{key: value})


def test_a_model_is_a_frozen_value():
    assert repr(FloorField(k_s=2)) == repr(FloorField())
    with pytest.raises(FrozenInstanceError):
        FloorField().k_s = 3

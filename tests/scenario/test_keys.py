"""What follows from the declaration of a scenario key."""

import json

import jsonschema
import pytest
import yaml

from gpuped import InputError, simulate
from gpuped.models import model_classes
from gpuped.resources import SCENARIOS
from gpuped.scenario.keys import Named, Nested, keys_of
from gpuped.scenario.kinds import Whole
from gpuped.scenario.loading import load_scenario
from gpuped.scenario.schema import Scenario, json_schema, kind_at
from gpuped.units import TIME
from tests.support.cases import BUSY_ROOM, HOUSE, ROOM, ROOT


def all_keys(kind):
    if isinstance(kind, Named):
        yield from all_keys(kind.each)
    elif isinstance(kind, Nested):
        for each in keys_of(kind.section, kind.variant).values():
            yield each
            yield from all_keys(each.kind)


def test_the_schema_accepts_every_scenario_that_we_have(cli):
    schema = json.loads(cli("schema")[1])
    jsonschema.Draft7Validator.check_schema(schema)
    bundled = [yaml.safe_load(path.read_text("utf-8")) for path in SCENARIOS.glob("*.yaml")]
    for scenario in (*bundled, BUSY_ROOM, HOUSE, load_scenario(HOUSE).content):
        jsonschema.Draft7Validator(schema).validate(scenario)


@pytest.mark.parametrize(
    "change",
    [
        {"exit": {}},
        {"groups": {"a": {"count": -1}}},
        {"groups": {"a": {"count": 2.5}}},
        {"groups": {"a": {"rate": 2}}},
        {"groups": {"a": {"count": 2, "premovement": "ofice"}}},
        {"exits": {"a": {"aera": [0, 0, 1, 1]}}},
        {"preferences": {"a": {"area": [0, 0, 1, 1]}}},
    ],
)
def test_the_schema_refuses_what_the_reader_does(change):
    assert not jsonschema.Draft7Validator(json_schema()).is_valid(ROOM | change)
    with pytest.raises(InputError):
        load_scenario(ROOM | change)


def test_every_key_is_described_and_some_model_supports_it():
    supported = {"", *(need for model in model_classes().values() for need in model._supports)}
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").rglob("*.md"))
    for each in all_keys(Nested(Scenario)):
        assert each.description.endswith(".")
        assert each.needs in supported
        assert each.name in manual


def test_a_path_leads_to_its_kind_also_through_a_name_with_dots():
    assert isinstance(kind_at("groups.1. floor.count"), Whole)
    assert kind_at("doors.a.closes").units is TIME
    assert kind_at("groups.a.premovement.plus").units is TIME
    assert kind_at("groups.a.cuont") is None


@pytest.mark.parametrize("drawn", [{"uniform": [-2, -1]}, {"normal": [-1.5, 0.1]}])
def test_vary_takes_negative_values_where_the_key_does(drawn):
    scenario = ROOM | {"preferences": {"a": {"area": [0, 0, 2, 2], "strength": 0}}}
    key = "scenario.preferences.a.strength"
    results = simulate(scenario, runs=2, vary={key: drawn}, samples=32)
    assert results[key].mean() == pytest.approx(-1.5, abs=0.02)


def test_a_length_with_a_unit_may_be_negative():
    floors = load_scenario(HOUSE, {"floors.yard.elevation": "-20 cm"}).content["floors"]
    assert floors["yard"]["elevation"] == -0.2

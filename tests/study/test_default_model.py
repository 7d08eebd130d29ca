"""Which model runs, and that everything says so."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from gpuped import Egress, FloorField, GpupedWarning, InputError, compare, load, replay, simulate
from gpuped.results.text.summary_text import as_csv
from tests.support.cases import ROOM

pytestmark = pytest.mark.filterwarnings("ignore:.*stood idle")


def test_one_study_uses_one_model():
    results = simulate("office", runs=3, scan={"scenario.blocked": [None, "east"]})
    assert [each["model"] for each in results.summary()] == ["egress", "egress"]
    assert compare(results, results, points=(0, 1))["mean"]["difference"]["value"] > 0


def test_a_multirun_is_one_study(cli):
    printed = cli("run", "-m", "scenario.blocked=null,east", "runs=2", "output=a.h5")[1]
    assert "model: egress, door_flow=" in printed
    assert [each["model"] for each in load("a.h5").summary()] == ["egress", "egress"]


@pytest.mark.parametrize(
    "question",
    [{}, {"scan": {"seed": [1, 2]}}, {"vary": {"model.queue": {"uniform": [0, 1]}}, "samples": 32}],
)
def test_every_summary_names_the_model_and_its_assumptions(question):
    results = simulate(ROOM, Egress(door_flow="imo", routing="nearest"), runs=2, **question)
    assert "model: egress, door_flow=imo, routing=nearest" in repr(results)
    assert "egress door_flow=imo routing=nearest" in as_csv(results.summary())
    assert results.summary()[0]["model_settings"]["door_flow"] == "imo"


def test_sides_that_differ_in_model_get_a_warning(cli):
    open_, blocked = (
        simulate("office", runs=3, overrides=overrides, output=f"{name}.h5")
        for name, overrides in (("a", {}), ("b", {"blocked": "east"}))
    )
    with pytest.warns(GpupedWarning, match="A ran on floor_field, and B on egress"):
        compare(open_, blocked)
    assert "differ in model" in cli("compare", "a.h5", "b.h5")[1]
    assert "differ in model" not in cli("compare", "a.h5", "a.h5")[1]
    assert cli("report", "a.h5", "b.h5", "-o", "both.html")[0] == 0
    assert "differ in model" in Path("both.html").read_text("utf-8")


def test_a_users_own_plan_is_told_of_the_default():
    note = "No model was named"
    assert note in repr(simulate(ROOM, runs=2))
    assert note not in repr(simulate(ROOM, "floor_field", runs=2))
    assert note not in repr(simulate("nishinari", runs=1))


@dataclass(frozen=True, kw_only=True)
class Hesitant(FloorField):
    mu: float = 0.9
    spare: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Doubled(FloorField):
    """Its rules are not those that its parameters say."""

    def _rules(self, world):
        return FloorField(k_s=2 * self.k_s)._rules(world)


def test_a_subclass_reaches_the_run():
    for own, stock in ((Hesitant(), FloorField(mu=0.9)), (Doubled(k_s=3), FloorField(k_s=6))):
        found, expected = (simulate(ROOM, each, runs=8) for each in (own, stock))
        np.testing.assert_array_equal(found.egress_time, expected.egress_time)
        assert found["work_id"] != expected["work_id"]
        assert type(own).__name__ in repr(found)


def test_a_subclass_is_swept_checked_and_replayed():
    results = simulate(ROOM, Hesitant(), runs=2, scan={"model.spare": [1, 2], "model.k_s": [3]})
    assert results.config["model"]["mu"] == 0.9
    assert len(replay(results, 0, point=1))
    with pytest.raises(InputError, match=r"model\.mu is 2"):
        Hesitant(mu=2)


def test_a_subclass_that_is_no_dataclass_is_not_ignored():
    class Forgetful(FloorField):
        mu = 0.9

    with pytest.raises(InputError, match="sets mu, which has no effect"):
        Forgetful()

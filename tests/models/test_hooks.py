"""A subclass of FloorField with hooks of its own."""

import json
import subprocess
import sys
from dataclasses import dataclass, make_dataclass
from pathlib import Path

import h5py
import numpy as np
import pytest

from gpuped import (
    FloorField,
    GpupedWarning,
    InputError,
    ShortestTime,
    inspect_step,
    load,
    replay,
    simulate,
)
from gpuped.backends import open_engine
from tests.support.cases import BUSY_ROOM, ROOM, EveryHook, assert_same_counts, job_of

NO_RULE = {"k_s": 0, "k_d": 0, "k_i": 0, "k_w": 0}
MODULE = """
from dataclasses import dataclass
import gpuped

@dataclass(frozen=True, kw_only=True)
class Frictional(gpuped.FloorField):
    name = "frictional"
    zeta: float = 0.3
    k_s: float = 3

    def friction(self, rivals):
        return self.zeta + 0 * rivals
"""


def variant(base=FloorField, **members):
    return make_dataclass("Own", [], bases=(base,), namespace=members, frozen=True, kw_only=True)


@pytest.mark.parametrize(
    ("hook", "stock"),
    [
        ({"friction": lambda _, rivals: 0.6}, {"mu": 0.6}),
        ({"turning": lambda _, angle: 1.5 * (angle == 0)}, {"k_i": 1.5}),
    ],
)
def test_a_hook_imitates_a_parameter_to_the_bit(backend, hook, stock):
    own = simulate(ROOM, variant(**hook)(k_i=0), runs=20, backend=backend)
    expected = simulate(ROOM, FloorField(**{"k_i": 0} | stock), runs=20)
    np.testing.assert_array_equal(own.egress_time, expected.egress_time)


@pytest.mark.parametrize("rivals", [2, 3])
def test_friction_goes_by_the_number_of_rivals(rivals):
    plan = "#P#\nP.P\n#E#\n" if rivals == 3 else "#.#\nP.P\n#E#\n"
    model = variant(friction=lambda _, rivals: rivals / 8)(k_s=50)
    made = inspect_step(plan, model, runs=4000)["moves"][..., 1]
    # Four standard errors.
    assert (made == 4).all(axis=1).mean() == pytest.approx(rivals / 8, abs=0.032)


def shares(*exponents):
    return np.exp(exponents) / np.exp(exponents).sum()


def test_a_potential_by_hand():
    model = variant(potential=lambda _, x, y: 2 * x - y)(**NO_RULE)
    found = inspect_step("....E\n..P..\n.....\n", model)["probabilities"][0, 0]
    np.testing.assert_allclose(found, shares(0.8, -0.4, -0.8, 0.4, 0), atol=2e-4)


@pytest.mark.parametrize("exit", ["a", "b"])
@pytest.mark.filterwarnings("ignore::gpuped.GpupedWarning")
def test_an_interaction_by_hand(backend, exit):
    groups = {
        "mover": {"positions": [[2.2, 2.2]], "exit": "a"},
        "other": {"positions": [[3, 2.6]], "exit": exit},  # two cells east, and one north
    }
    scenario = {
        "plan": "POLYGON ((0 0, 4.4 0, 4.4 4.4, 0 4.4, 0 0))",
        "exits": {"a": [0, 0, 0.4, 0.4], "b": [4, 4, 4.4, 4.4]},
        "groups": groups,
    }
    model = variant(interaction=lambda _, a, left, opposed: a + left / 4 - opposed, reach=2)
    found = inspect_step(scenario, model(**NO_RULE), backend=backend)["probabilities"][0, 0]
    # Ahead and left of each target: east (1, 1), north (0, -2), west (-3, -1) and south (-2, 2).
    less = exit == "b"
    np.testing.assert_allclose(
        found, shares(1.25 - less, -0.5 - less, 0, -1.5 - less, 0), atol=2e-4
    )


@pytest.mark.parametrize("neighbourhood", ["von_neumann", "moore"])
@pytest.mark.parametrize("scenario", [BUSY_ROOM, "corridor"], ids=["room", "corridor"])
def test_the_backends_agree(fast_backend, scenario, neighbourhood):
    job = job_of(scenario, EveryHook(neighbourhood=neighbourhood))
    assert_same_counts(*(open_engine(job, name).run(0, 3) for name in ("numpy", fast_backend)))


def test_editing_a_hook_changes_the_work():
    models = [variant(potential=lambda _, x, y, n=n: n * x)() for n in (1, 1, 2)]
    first, same, other = (job_of(ROOM, each).work_id for each in models)
    assert first == same != other


@pytest.mark.parametrize(
    ("hook", "message"),
    [
        ({"friction": lambda _, rivals: 1 / 0}, "Own.friction failed with ZeroDivisionError"),
        ({"friction": lambda _, rivals: rivals / 4}, "Own.friction returned 1.25 at rivals=5"),
        ({"potential": lambda _, x, y: np.sqrt(x - 1)}, "Own.potential returned NaN at x=0.6"),
        ({"turning": lambda _, angle: angle[:2]}, r"Own.turning returned the shape \(2,\)"),
        ({"interaction": lambda *_: None}, "Own.interaction failed"),
        ({"interaction": lambda *_: 1, "reach": 99}, "model.reach is 99"),
    ],
)
def test_a_bad_hook_is_named(hook, message):
    with pytest.raises(InputError, match=message):
        simulate(ROOM, variant(**hook)(), runs=1)


def test_a_method_that_would_do_nothing_is_named():
    with pytest.warns(GpupedWarning, match="Own.frictoin is no hook.*Did you mean friction"):
        simulate(ROOM, variant(frictoin=lambda _, rivals: 1)(), runs=1)
    with pytest.warns(GpupedWarning, match="Only FloorField has hooks"):
        simulate(ROOM, variant(ShortestTime, friction=lambda _, rivals: 1)(), runs=1)


def test_own_parameters_are_varied():
    @dataclass(frozen=True, kw_only=True)
    class Own(FloorField):
        zeta: float = 0.3

        def friction(self, rivals):
            return self.zeta

    results = simulate(ROOM, Own(), runs=20, vary={"model.zeta": {"uniform": [0, 0.9]}}, samples=64)
    stock = simulate(ROOM, runs=20, vary={"model.mu": {"uniform": [0, 0.9]}}, samples=64)
    np.testing.assert_array_equal(results.egress_time, stock.egress_time)


def gpuped(*arguments, cwd):
    words = [sys.executable, "-P", "-m", "gpuped", *arguments]
    return subprocess.run(words, cwd=cwd, capture_output=True, text=True, check=True).stdout


def test_from_hydra_and_then_without_the_code(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    (tmp_path / "room.json").write_text(json.dumps(ROOM))
    (tmp_path / "conf" / "model").mkdir(parents=True)
    (tmp_path / "conf" / "model" / "frictional.yaml").write_text("_target_: mine.Frictional")
    common = "run", "-m", "scenario=room.json", "runs=9", "model.zeta=0.1,0.7"
    gpuped(*common, "output=a.h5", "--config-dir", "conf", "model=frictional", cwd=tmp_path)
    launcher = "hydra/launcher=submitit_local"
    gpuped(*common, "output=b.h5", "model._target_=mine.Frictional", launcher, cwd=tmp_path)
    (tmp_path / "mine.py").unlink()
    expected = simulate(ROOM, FloorField(k_s=3), runs=9, scan={"model.mu": [0.1, 0.7]})
    for name in ("a.h5", "b.h5"):
        np.testing.assert_array_equal(load(tmp_path / name).egress_time, expected.egress_time)
    np.testing.assert_array_equal(
        replay(load(tmp_path / "a.h5"), point=1), replay(expected, point=1)
    )


def test_a_file_never_makes_gpuped_import_anything(cli, monkeypatch):
    Path("planted.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(".")
    simulate(ROOM, EveryHook(), runs=2, output="a.h5")
    assert cli("report", "a.h5")[0] == 0
    with h5py.File("a.h5", "r+") as file:
        setup = json.loads(file["setup/points"][0])
        names = dict.fromkeys(("name", "subclass", "derived_from", "_target_"), "planted.Model")
        setup["config"]["model"] |= names
        file["setup/points"][0] = json.dumps(setup)
        del file["setup"].attrs["digest"]
    assert "not part of gpuped" in cli("replay", "a.h5")[2]
    assert "must be one of" in cli("run", "+scan.model=[planted.Model]")[2]

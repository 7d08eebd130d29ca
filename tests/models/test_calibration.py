"""Time gaps, capped exits, and the line that says whether seconds are calibrated."""

import csv
import io

import numpy as np
import pytest

from gpuped import Bresenham, InputError, simulate, write_report
from gpuped.models import model_classes

QUEUE = {"plan": "E" + "." * 20, "groups": {"all": {"count": 20}}}
ROOM = {"plan": "E...\nE...\nE...", "groups": {"all": {"count": 9}}}


@pytest.mark.parametrize(("time_gap", "wall_gap"), [(1.0, 0), (0, 1.0), (0.7, 1.3)])
def test_a_queue_leaves_at_the_gaps_plus_the_time_to_cross_a_cell(time_gap, wall_gap, backend):
    model = Bresenham(
        dt=0.1, resolution="stop", time_gap=time_gap, wall_gap=wall_gap, free_speed=2.0
    )
    flow = simulate(QUEUE, model, runs=2, backend=backend)["exit_flow"]
    # Within one step in each headway.
    np.testing.assert_allclose(1 / flow, time_gap + wall_gap + 0.4 / 2.0, atol=0.1)


@pytest.mark.parametrize("model", model_classes())
def test_a_capped_exit_passes_its_max_flow(model, backend):
    capped = ROOM | {"exits": {"exit_1": {"max_flow": 0.1}}}
    results = simulate(capped, model, runs=2, backend=backend)
    # Eight intervals of 10 s lie between the first and the ninth, rounded up to a step.
    beyond = 8 / results["exit_flow"] - 80
    assert ((beyond > -1e-4) & (beyond <= results.step_seconds[0] + 1e-4)).all()


@pytest.mark.parametrize(
    ("exits", "message"),
    [
        ({"exit_1": {"max_flow": 0}}, "exits.exit_1.max_flow"),
        ({"exit_1": {"max_flow": "fast"}}, "exits.exit_1.max_flow"),
        ({"exit_2": {"max_flow": 1}}, "exits.exit_2 needs an area"),
        ({"exit_1": {"maxflow": 1}}, "max_flow"),
    ],
)
def test_a_bad_cap_is_refused(exits, message):
    with pytest.raises(InputError, match=message):
        simulate(ROOM | {"exits": exits}, runs=1)


@pytest.mark.parametrize(
    ("settings", "is_calibrated"),
    [
        (["model=calibrated"], True),
        (["model=calibrated", "model.free_speed=1.2"], True),
        (["model=calibrated", "model.time_gap=0.3"], False),
        (["model=calibrated", "scenario.cell_size=0.5"], False),
        (["model=bresenham"], False),
        (["model=nishinari_paper"], False),
    ],
)
def test_summaries_say_when_seconds_are_not_calibrated(cli, settings, is_calibrated):
    status, printed, _ = cli("run", "scenario=imo_4", "runs=2", "output=a.h5", *settings)
    assert status == 0
    assert ("not calibrated" in printed) != is_calibrated
    rows = csv.DictReader(io.StringIO(cli("summary", "a.h5", "--csv")[1]))
    assert {row["calibrated"] for row in rows} == {str(is_calibrated)}


@pytest.mark.parametrize("model", ["calibrated", "floor_field"])
def test_reports_say_so_too(model, tmp_path):
    write_report(simulate(ROOM, model, runs=2), tmp_path / "a.html")
    assert ("not calibrated" in (tmp_path / "a.html").read_text("utf-8")) == (model != "calibrated")

from pathlib import Path

import h5py
import numpy as np
import pytest

from gpuped import load, merge, simulate
from gpuped.study.requests import Request, scanned
from gpuped.study.settings import Settings
from gpuped.study.study import Study
from gpuped.study.tasks import plan_tasks

SCAN = {"scenario": ["crossing", "office"], "model.mu": [0, 0.4]}
PARTS = ["0.h5", "1.h5", "2.h5"]


@pytest.fixture
def parts(cli):
    for shard, name in enumerate(PARTS):
        simulate("office", runs=10, shard=shard, shards=3, output=name)


def test_merged_shards_equal_the_unsharded_file(cli):
    scan = ["+scan.scenario=[crossing,office]", "+scan.model.mu=[0,0.4]", "runs=10"]
    assert cli("run", "-m", *scan, "shard=0,1,2", "shards=3", "output=${shard}.h5")[0] == 0
    assert load("2.h5")["run"].tolist() == [6, 7, 8, 9]
    whole = simulate("office", runs=10, scan=SCAN)
    assert cli("merge", "all.h5", *reversed(PARTS)) == (0, f"{whole!r}\n", "")
    np.testing.assert_equal(dict(load("all.h5")), dict(whole))
    assert load("all.h5").attrs == whole.attrs
    assert "holds this work already" in cli("run", *scan, "output=all.h5")[2]


@pytest.mark.usefixtures("parts")
@pytest.mark.parametrize(
    ("other", "named"),
    [({"seed": 1}, "seed"), ({"model": "shortest_time"}, "model"), ({"runs": 11}, "runs=11")],
)
def test_parts_of_another_configuration_are_refused(cli, other, named):
    simulate("office", **{"runs": 10} | other, shard=1, shards=3, output="1.h5", overwrite=True)
    status, _, err = cli("merge", "all.h5", *PARTS)
    assert status == 1
    assert f"1.h5 has another configuration ({named}" in err
    assert not Path("all.h5").exists()


@pytest.mark.usefixtures("parts")
def test_missing_repeated_and_damaged_parts_are_all_named(cli):
    with h5py.File("1.h5") as file:
        chunk = file["egress_time"].id.get_chunk_info(0).byte_offset
    with Path("1.h5").open("r+b") as file:
        file.seek(chunk + 20)
        file.write(b"oops")
    status, _, err = cli("merge", "all.h5", "0.h5", "0.h5", "1.h5", "gone.h5")
    assert status == 1
    for words in ("1.h5 is damaged", "cannot read gone.h5", "shard 0 is repeated", "shard 1, 2"):
        assert words in err


@pytest.mark.usefixtures("parts")
def test_no_shard_or_merge_replaces_other_work(cli):
    assert "another slice" in cli("run", "runs=10", "shard=1", "shards=3", "output=0.h5")[2]
    simulate("office", runs=2, seed=5, output="all.h5")
    assert "--overwrite" in cli("merge", "all.h5", *PARTS)[2]
    merge("all.h5", PARTS, overwrite=True)
    assert load("all.h5").runs_done == 10


@pytest.mark.parametrize("most", [1, 3, 7, 500])
def test_tasks_share_out_every_run_once(most):
    request = Request(
        scenario="office",
        overrides={},
        model="floor_field",
        parameters={},
        settings=Settings(runs=50),
    )
    study = Study.checked(scanned(request, {"scenario.groups.staff.count": [0, 60, 300]}))
    tasks = plan_tasks(study, most)
    for item in study.pending:
        shares = [each.runs for task in tasks for each in task if each.point is item.point]
        assert [run for runs in shares for run in runs] == list(range(50))
    costs = [sum(each.cost * len(each.runs) for each in task) for task in tasks]
    assert len(tasks) <= most
    assert max(costs) <= sum(costs) / most + study.pending[-1].cost

"""Promise 5: bad input ends before any run, with one message that names cause and remedy."""

import os
import re
from pathlib import Path

import pytest

from gpuped.study.batches import Runner

SQUARE = "plan: POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))\n"
WITH_EXIT = SQUARE + "exits: {door: [0, 0, 0.4, 4]}\n"


@pytest.fixture
def refusal(cli, monkeypatch):
    def call(*arguments):
        monkeypatch.setattr(Runner, "run", lambda *_: pytest.fail("a run was started"))
        before = set(Path().iterdir())
        status, out, err = cli("run", "output=a.h5", *arguments)
        assert (status, out) == (1, "")
        assert set(Path().iterdir()) == before
        (message,) = (line for line in err.splitlines() if "If that size is wrong" not in line)
        return message

    return call


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rnus=3", "unknown key rnus. Did you mean runs"),
        ("+extra=3", "unknown key extra. Choose from"),
        ("model.ks=3", r"unknown key model\.ks. Did you mean k_s"),
        ("model=shortest_time model.k_d=1", r"unknown key model\.k_d"),
        ("model=floorfield", "no model=floorfield. Did you mean floor_field"),
        ("model.mu=1.5", r"model\.mu is 1\.5, but must be a number from 0 to 1"),
        ("model.mu=0,5", r"model\.mu=0,5 has a comma"),
        ("model.k_s=fast", r"model\.k_s is 'fast'"),
        ("model.k_s=${nothing}", "nothing"),
        ("runs=0", "runs is 0, but must be a whole number from 1"),
        ("runs=2.5", "runs is 2.5"),
        ("seed=-1", "seed is -1"),
        ("seed=18446744073709551616", "seed is 18446744073709551616"),
        ("shard=2 shards=2", "shard .* is 2, but must be a whole number from 0 to 1"),
        ("shards=9 runs=3", "more than runs=3"),
        ("shards=2 precision=0.1", "cannot be combined with shards"),
        ("statistic=median", "one of mean, p95"),
        ("devices=[0] backend=cpu", "devices names GPUs"),
        ("tasks=4", "tasks is for a cluster"),
        ("+scan.model.mu=0.5", r"scan\.model\.mu is '0.5', but must be a list"),
        ("+scan.model.nu=[0,1]", r"unknown key model\.nu"),
        ("+scan.threads=[1,2]", r"unknown key scan\.threads"),
        ("-m model.mu=0,1 +scan.model.mu=[0]", "both swept and scanned"),
        ("-m backend=cpu,numpy", "cannot be swept into one"),
        ("threads=0", "threads is 0"),
        ("batch_size=0", "batch_size is 0"),
        ("backend=gpu", "backend is 'gpu', but must be one of auto, cuda, cpu, numpy"),
        ("overwrite=maybe", "true or false"),
        ("plan.yaml", "cannot read 'plan.yaml'. Write KEY=VALUE"),
        ("scenario=missing.yaml", "missing.yaml is neither a file nor a bundled name"),
        ("scenario=.", "cannot read .: it is not a plain file"),
        ("scenario.cellsize=1", "office: unknown key cellsize. Did you mean cell_size"),
        ("scenario.groups.stuff.count=1", "no group stuff. Did you mean staff"),
        ("scenario.groups.staff.cuont=1", r"unknown key groups\.staff\.cuont"),
        ("scenario.groups.staff.count=-1", r"groups\.staff\.count is -1"),
        ("scenario.groups.staff.density=1", "exactly one of count and density"),
        ("scenario.exits.north=null", r"cannot remove exits\.north"),
        ("scenario.groups.staff.exit=wset", r"staff\.exit: there is no wset. Did you mean west"),
        ("scenario.groups.staff.direction=east", "needs a periodic corridor"),
        ("scenario.groups.staff.speed=0", r"staff\.speed is 0"),
        ("scenario.groups.staff.speed={normal:[1,0.2]}", r"staff\.speed has no min"),
        ("scenario=corridor scenario.groups.eastbound.exit=a", "periodic corridor has none"),
        ("scenario=corridor scenario.max_steps=9", "fixed time. Remove max_steps"),
        ("scenario=corridor scenario.cell_size=0.3", "whole number of cells long.* 20.1 m"),
        ("scenario=corridor model.contraction=0.5", r"model\.contraction is 0\.5"),
        ("scenario=corridor model=shortest_time model.radius=50", r"model\.radius=50"),
        ("scenario=crossing scenario.entrances.from_west.rate=null", "from_west has no rate"),
        ("scenario=crossing scenario.entrances.from_wset.rate=1", "from_wset has no area"),
        ("scenario=crossing scenario.entrances.from_west.premovement=1", "unknown key"),
        ("scenario=crossing scenario.measurements.lines.a=[0,0,1,1]", "no step can cross"),
        ("model=bresenham model.dt=30", r"model\.dt=30 the fastest"),
        ("model=bresenham model.resolution=stop model.neighbourhood=von_neumann", "second circle"),
        ("model=anticipation model.politeness=1", r"model\.priority=true"),
        ("model=anticipation model.radius=30 model.iterations=20", r"model\.radius=30"),
        ("model=drift_walk model.metric=octile", r"unknown key model\.metric"),
        ("scenario.max_steps=0", "max_steps is 0"),
        (
            "output=missing/a.h5",
            re.escape(f"output=missing{os.sep}a.h5: there is no folder missing"),
        ),
        ("output=/proc/a.h5", re.escape(f"cannot write output={os.sep}proc{os.sep}a.h5")),
        ("output=. overwrite=true", "not a plain file"),
    ],
)
def test_on_the_command_line(refusal, arguments, message):
    assert re.search(message, refusal(*arguments.split()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SQUARE + "groups: {a: {count: 1}}", "there is no exit. Add one"),
        (SQUARE + "exits: {far: [9, 9, 10, 10]}", r"exits\.far, at \[9, 9, 10, 10\] m, is outside"),
        (SQUARE + "exits: {door: [0, 0, 1]}", r"exits\.door .* must be \[x0, y0, x1, y1\]"),
        (WITH_EXIT + "groups: {a: {count: 91}}", "91 people, but their area has 90 cells"),
        (WITH_EXIT + "groups: {a: {density: 7}}", r"groups\.a\.density is 7"),
        (WITH_EXIT + "groups: {a: {count: 50}, b: {count: 50}}", "a may leave only 40"),
        (WITH_EXIT + "groups: {a: {count: 1, area: [5, 5, 6, 6]}}", r"a\.area, at .* outside"),
        (WITH_EXIT + "groups: {a: {count: 1}, a: {count: 2}}", "line 3.* the key a stands twice"),
        (
            WITH_EXIT + "group: {a: {count: 1}}",
            r"unknown key group \(line 3\). Did you mean groups",
        ),
        (WITH_EXIT + "groups: [1, 2]", "must be a mapping"),
        (WITH_EXIT + "groups: {a: {count: 1}", "line 3"),
        ("plan: E.#P.", "the person in row 1, column 4 of the map has no way out"),
        ("plan: E.#..\ngroups: {a: {count: 1, area: [0, 0, 2, 1]}}", r"groups\.a has no way out"),
        (WITH_EXIT + "groups: {a: {count: 1, premovement: {uniform: [9, 2]}}}", "the highest of"),
        (WITH_EXIT + "groups: {a: {count: 1, premovement: {gauss: [9, 2]}}}", "unknown key"),
        (
            WITH_EXIT + "entrances: {a: {area: [0, 0, 0.4, 1], rate: 1, total: 1}}",
            "wholly in an exit",
        ),
        ("plan: E.#.E\ngroups: {a: {count: 1, area: [0, 0, 1, 1], exit: exit_2}}", "way to exit_2"),
        ("plan: '#.........'\nperiodic: {duration: 9}", "floor at both its left and its right"),
        ("plan: E#P.", "the exit in row 1, column 1 of the map has no floor beside it"),
        ("plan: |\n  E..\n  .x.", "line 2, column 2: unknown symbol 'x'"),
        pytest.param(
            "plan: gone.wkt", "cannot read gone.wkt: No such file", marks=pytest.mark.posix
        ),
        ("plan: POLYGON ((0 0, 4 4, 4 0, 0 4, 0 0))", r"Self-intersection\[2 2\]"),
        ("plan: POLYGON ((0 0, 4 0, 4 4))", "not valid WKT"),
        ("plan: LINESTRING (0 0, 4 0)", "LineString, which has no area"),
        ("plan: POLYGON ((0 0, 50000 0, 0 32000, 0 0))", "millimetres"),
        ("plan: POLYGON ((0 0, 0.1 0, 0 0.1, 0 0))", "no two neighbouring floor cells"),
        (SQUARE + "cell_size: 0,4", r"cell_size \(line 2\) is '0,4'.* decimal point"),
        (SQUARE + "exits: {a: [0, 0, 0,4, 4]}", "no decimal commas"),
        ("plan: POLYGON ((0 0, 4,5 0, 4,5 3, 0 0))", "column 16.* 4,5 has a decimal comma"),
        (SQUARE + "pixel_size: 1", "pixel_size has no meaning for WKT"),
        (SQUARE + "units: yards", "one of m, cm, mm, ft"),
        ("cell_size: 0.4", "there is no plan"),
        ("", "is empty"),
    ],
)
def test_in_a_scenario_file(refusal, text, message):
    Path("bad.yaml").write_text(text)
    assert re.search(f"bad.yaml.*{message}", refusal("scenario=bad.yaml"))


def test_a_missing_results_file(cli):
    assert cli("summary", "a.h5") == (
        1,
        "",
        "gpuped: cannot read a.h5: No such file or directory. Check the path.\n",
    )

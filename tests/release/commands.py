"""The commands that wrote tests/release/files. The first ones ran on commit 63b308c.

Those files are never written again. A later release adds files of its own.
"""

from pathlib import Path

FILES = Path(__file__).with_name("files")

_ROOM = ["scenario=imo_4", "scenario.groups.crowd.count=30", "runs=4"]
_MODELS = (
    *("floor_field", "shortest_time", "anticipation", "transition_matrix", "bresenham"),
    *("drift_walk", "calibrated", "nishinari_paper"),
)
COMMANDS = {
    **{model: [*_ROOM, f"model={model}", "scenario.max_steps=700"] for model in _MODELS},
    "unlike_grids": ["-m", "scenario=imo_4,rimea_6", "model.mu=0,0.5", "runs=3"],
    "periodic": ["scenario=corridor", "scenario.periodic={warmup:2,duration:5}", "runs=3"],
    "entrances": ["scenario=crossing", "model=bresenham", "runs=3", "seed=7"],
    "locked": ["scenario=crossing", "model=bresenham", "model.resolution=stop", "runs=4"],
    "shard_0": [*_ROOM, "shard=0", "shards=2"],
    "shard_1": [*_ROOM, "shard=1", "shards=2"],
}
INTERRUPTED = [*_ROOM, "batch_size=1"]
"""It was stopped after two batches, and left interrupted.h5.parts."""


SECOND = FILES / "second"
"""The files that commit bfb6d1e wrote, with the commands below. Its `egress` is revision 1."""

_EGRESS = [*_ROOM, "model=egress"]
_BUILDING = [f"scenario={SECOND / 'building.yaml'}", "runs=4"]
SECOND_COMMANDS = {
    "egress": _EGRESS,
    "building": _BUILDING,
    "fds": [f"scenario={SECOND / 'fds.yaml'}", "runs=4"],
    "vary": [*_EGRESS, "+vary.model.flow_factor={uniform:[0.8,1.2]}", "samples=32", "runs=2"],
    "find": [*_EGRESS, "+find.scenario.groups.crowd.count=[10,42]", "limit=15"],
    "shard_0": [*_BUILDING, "shard=0", "shards=2"],
    "shard_1": [*_BUILDING, "shard=1", "shards=2"],
    "floor_field_vary": [*_ROOM, "+vary.model.mu={uniform:[0,0.5]}", "samples=32", "runs=2"],
    "floor_field_find": [*_ROOM, "+find.scenario.groups.crowd.count=[10,42]", "limit=15"],
    "preferences": [*_ROOM, "scenario.preferences.a={area:[4,0,6,3],strength:-1}"],
}
SECOND_INTERRUPTED = [*_BUILDING, "batch_size=1"]
"""It was stopped after two batches, and left interrupted.h5.parts."""

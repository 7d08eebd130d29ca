"""The commands that wrote tests/release/files, with the code of commit 63b308c.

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

"""The warnings that a results file keeps, and those that its runs give cause for."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def warnings_of(
    data: Mapping[str, NDArray[Any]], point: int, config: Mapping[str, Any]
) -> list[str]:
    kept: list[str] = json.loads(data["warnings"][point] or "[]") if "warnings" in data else []
    return kept + idle_exits(data, point, config)


def idle_exits(
    data: Mapping[str, NDArray[Any]], point: int, config: Mapping[str, Any]
) -> list[str]:
    """Under the papers' models people take the nearest exit, however long its queue."""
    scenario, names = config["scenario"], config["names"]["exit"]
    people = [*scenario.get("groups", {}).values(), *scenario.get("entrances", {}).values()]
    if (
        config["model"]["name"] == "egress"
        or len(names) < 2
        or any("exit" in each for each in people)
    ):
        return []
    runs, exits = data["runs_done"][point], [data["exit"].tolist().index(name) for name in names]
    count = data["exit_count"][point, :runs][:, exits].mean(axis=0)
    flow = np.median(np.nan_to_num(data["exit_flow"][point, :runs][:, exits]), axis=0)
    width = data["simulated_width"][point, exits].clip(min=0.1)
    seconds = count / np.where(flow > 0, flow, np.inf)
    jammed, idle = seconds.argmax(), (count / width).argmin()
    is_jammed = seconds[jammed] > 20 and flow[jammed] > 0.8 * width[jammed]
    if not is_jammed or count[jammed] / width[jammed] < 2 * count.sum() / width.sum():
        return []
    return [
        f"the exit {names[jammed]} was jammed for {seconds[jammed]:.0f} s while {names[idle]} "
        f"stood idle, as {config['model']['name']} sends everybody to the nearest. "
        "model=egress lets them choose."
    ]

"""Each point's statistics, as plain data."""

import json

from gpuped.models import describe_model
from gpuped.results.outputs import OUTPUTS
from gpuped.results.outputs.base import Data, PointData, Summary


def summarise(data: Data, for_table: bool = False) -> list[Summary]:
    """Summarise every point.

    A sweep's table shows neither groups nor exits, so it can skip them.
    """
    points = len(data["runs_done"])
    return [summarise_point(data, point, for_table and points > 1) for point in range(points)]


def summarise_point(data: Data, point: int, brief: bool = False) -> Summary:
    own = PointData(data, point, brief)
    summary = {"point": point, "labels": own.labels, "runs": own.runs}
    if not own.runs:
        return summary | {"unfinished": 0, "groups": {}, "exits": {}, "means": {}}
    model, converged = describe_model(own.config), int(own.value("converged"))
    summary |= {
        "model": model.name,
        "model_settings": model.settings,
        "outdated": model.is_outdated,
        "calibrated": model.is_calibrated,
        "converged": None if converged < 0 else bool(converged),
    }
    for output in OUTPUTS:
        summary |= output.summarise(own)
    kept = json.loads(own.value("warnings") or "[]") if "warnings" in own else []
    return summary | {"warnings": kept + warnings_from_runs(own)}


def warnings_from_runs(own: PointData) -> list[str]:
    return [text for output in OUTPUTS for text in output.warnings(own)]

"""A hall, and fires for it."""

import numpy as np

from tests.support.fds_runs import write_run

HALL = {
    "plan": "POLYGON ((0 0, 20 0, 20 4, 0 4, 0 0))",
    "exits": {"west": [0, 1, 0, 3], "east": [20, 1, 20, 3]},
    "groups": {"all": {"count": 10, "area": [5, 0, 9, 4], "premovement": {"uniform": [0, 8]}}},
}
Y, Z = np.linspace(0, 4, 9), np.linspace(0, 3, 7)
MESHES = [(np.linspace(0, 10, 101), Y, Z), (10 + 10 * np.linspace(0, 1, 101) ** 1.3, Y, Z)]
TIMES = np.append(np.arange(0, 60, 0.1) + np.tile([0, 0.03], 300), 60)
SMOKE = "SOOT EXTINCTION COEFFICIENT"


def front(time, x, y, z):
    """Smoke that spreads east at 1 m/s at a height of 2 m, and sooner above."""
    return (time + 10 * (z - 2) > x) * 1.0


def fire_in(folder, fields=None, meshes=MESHES, times=TIMES[::10], **settings):
    return {"fds": write_run(folder, meshes, fields or {SMOKE: front}, times, **settings)}

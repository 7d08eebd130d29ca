"""Evacuations for a second in the plain C++ trial of `egress`, counting only its time in C++.

Arguments: a folder with the built trial, and a case as for floor_field_model.py.
"""

import importlib
import json
import sys

import numpy as np
import shapely

AGENT_STEPS, SECONDS = 2, 6
"""Places in the trial's statistics."""

sys.path.insert(0, sys.argv[1])
case = np.load(sys.argv[2])
floor = max(shapely.get_parts(shapely.from_wkt(str(case["floor"]))), key=lambda part: part.area)
world = importlib.import_module("model").World(floor, [list(shapely.from_wkt(case["exits"]))])
start = shapely.MultiPoint(case["start_points"]).convex_hull.buffer(0.1)
runs, seconds, agent_steps, steps = 0, 0.0, 0.0, 0.0
while seconds < 1:
    run = world.run([(int(case["people"]), start, 0)], runs)
    seconds += run["stat"][SECONDS]
    agent_steps += run["stat"][AGENT_STEPS]
    steps += float(run["t"].max()) / float(case["step_seconds"])
    runs += 1
print(json.dumps([seconds, runs, steps, agent_steps]))

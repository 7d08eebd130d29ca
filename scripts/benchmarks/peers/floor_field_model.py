"""One evacuation in FloorFieldModel, with its default parameters and its output to SQLite.

Arguments: the case, a seed and a time limit. Prints seconds, steps, agent-steps and people left.
Its map has no walls between cells, so a wall thinner than a cell may be missing.
"""

import json
import sys
import time

import numpy as np
from FloorFieldModel import FloorFieldModel

case, seed, limit = np.load(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
np.save("floor.npy", np.pad(case["map"], 1, constant_values=2).astype(np.int8))
model = FloorFieldModel("floor.npy")

started = time.perf_counter()
model.params()
places = np.random.default_rng(seed).permutation(case["start_places"])[: case["people"]]
model.positions = places[:, ::-1] + 1
model.update_map()
steps = agent_steps = 0
while len(model.positions) and time.perf_counter() - started < limit:
    steps, agent_steps = steps + 1, agent_steps + len(model.positions)
    model.update_step()
print(json.dumps([time.perf_counter() - started, steps, agent_steps, len(model.positions)]))

"""Schultz and Fricke's fig. 6 from one sweep. Run it with the Python that has gpuped."""

import sys

import numpy as np
from matplotlib import pyplot

import gpuped

corridor = {
    "plan": "POLYGON ((0 0, 40 0, 40 4, 0 4, 0 0))",
    "periodic": {"warmup": 30, "duration": 60},
    "groups": {"crowd": {"density": 1}},
    "measurements": {"areas": {"all": [0, 0, 40, 4]}},
}
moves, density = [1, 3, 4], np.arange(0.25, 5.3, 0.25)
scan = {"model.moves": moves, "scenario.groups.crowd.density": density}
results = gpuped.simulate(corridor, "transition_matrix", runs=10, scan=scan)
speeds = results["area_speed"].mean(axis=(1, 2)).reshape(len(moves), -1)

figure, axis = pyplot.subplots(figsize=(6, 3.4), layout="constrained")
axis.plot(density, 1.34 * (1 - np.exp(-1.913 * (1 / density - 1 / 5.4))), "k--", label="Weidmann")
for count, speed in zip(moves, speeds, strict=True):
    axis.plot(density, speed, ".-", label=f"moves = {count}")
axis.set(xlabel="density (persons/m²)", ylabel="speed (m/s)")
axis.legend()
figure.savefig(sys.argv[1] if sys.argv[1:] else "schultz_fig6.png", dpi=100)

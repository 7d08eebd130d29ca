"""Draws docs/office.png."""

from pathlib import Path

from matplotlib.figure import Figure

import gpuped
from gpuped import figures

results = gpuped.simulate("office", "egress", runs=4096)
picture = Figure(figsize=(10, 3.1), layout="constrained")
left, right = picture.subplots(1, 2, width_ratios=(1.35, 1))
figures.density_map(results, left)
figures.distribution(results, right)
picture.savefig(Path(__file__).parents[1] / "docs" / "office.png", dpi=110)

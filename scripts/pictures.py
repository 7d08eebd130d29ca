"""Draws the pictures of the docs, but for that of example_figure.py."""

from pathlib import Path

from matplotlib.figure import Figure

import gpuped
from gpuped import figures

DOCS = Path(__file__).parents[1] / "docs"

results = gpuped.simulate("school", runs=1000)
picture = Figure(figsize=(10, 3.6), layout="constrained")
left, right = picture.subplots(1, 2, width_ratios=(1.7, 1))
figures.density_map(results, left)
figures.distribution(results, right)
picture.savefig(DOCS / "school.png", dpi=110)

room = {
    "plan": "POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0), (6 10, 14 10, 14 12, 6 12, 6 10))",
    "exits": {"door": [7, 20, 13, 20]},
    "groups": {"all": {"count": 1}},
}
picture = Figure(figsize=(10, 2.8), layout="constrained")
cases = [("euclidean", 1), ("octile", 1), ("manhattan", 1), ("euclidean", 0.3)]
for axis, (metric, contraction) in zip(picture.subplots(1, 4), cases, strict=True):
    figures.static_field(room, axis, metric=metric, contraction=contraction)
    axis.set_title(
        metric if contraction == 1 else f"{metric}, contraction {contraction}", fontsize=10
    )
picture.savefig(DOCS / "static_fields.png", dpi=90)

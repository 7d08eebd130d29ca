"""Maps of where people stand and jam, over all runs of a point."""

from typing import ClassVar

import numpy as np

from gpuped.results.outputs.base import MAP, Arrays, Data, Dataset, Output, optional


class Occupancy(Output):
    datasets: ClassVar = {
        "density": Dataset(MAP, np.float64, "persons m-2", "mean over all steps of all runs"),
        "visits": Dataset(
            MAP, np.int64, "person steps", "steps begun on the cell, in all runs", source="sum"
        ),
        "jam_steps": optional(
            MAP, np.int64, "steps", "stood there above 4 persons m-2, in all runs", source="sum"
        ),
        "last_steps": optional(
            MAP, np.int64, "steps", "when it was last occupied, summed over runs", source="sum"
        ),
        "last_runs": optional(
            MAP, np.int64, "1", "runs in which it was occupied at all", source="sum"
        ),
    }

    def maps(self, sums: Data, runs: int, steps: int, cell_size: float) -> Arrays:
        return {"density": sums["visits"] / (max(steps, 1) * cell_size**2)}

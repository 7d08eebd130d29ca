"""What a fire does to each cell."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpuped.arrays import Mask, Reals
from gpuped.errors import warn
from gpuped.scenario.fire import Fire
from gpuped.space.site import Site


@dataclass(frozen=True, eq=False, kw_only=True)
class Hazard:
    """Times are in seconds, and by cell.

    Attributes:
        aset: When it becomes untenable. NaN if never.
        doubtful_from: From when it may be untenable, as far as the frames can tell.
        known_until: When its data end.
        alert: When smoke or heat alerts whoever is there. NaN if never.
        levels: (frame, cell), of extinction. There may be no frames.
        dose_rates: (frame, cell), packed. Each frame holds from its entry in `dose_times`.
        end: When all data end.
    """

    fire: Fire
    aset: Reals
    doubtful_from: Reals
    known_until: Reals
    alert: Reals
    levels: NDArray[np.uint8]
    frame_seconds: float
    dose_rates: NDArray[np.uint32]
    dose_times: Reals
    end: float

    @property
    def is_covered(self) -> Mask:
        return np.asarray(self.known_until > 0)

    @property
    def last_second(self) -> float:
        """When its data end, or else when it last changes."""
        times = np.concatenate([self.aset, self.dose_times, [0]])
        return self.end if np.isfinite(self.end) else float(times[np.isfinite(times)].max())

    def warn_of_missing_data(self, source: str, site: Site) -> None:
        if not len(cells := np.flatnonzero(~self.is_covered)):
            return
        remedy = (
            "They lie in a solid of FDS, or in a mesh that has no data near head height."
            if self.fire.is_clear_elsewhere
            else "If they lie outside the meshes and no smoke gets there, set fire.elsewhere=clear."
        )
        warn(
            f"{source}: the fire has no data for {len(cells):,} of {site.grid.cells:,} cells, the "
            f"first at {site.place_of(cells[0])}. Runs in which anybody is there are unknown. "
            f"{remedy}"
        )

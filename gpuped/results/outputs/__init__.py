"""The outputs. Each file owns some datasets, their summary, and their rows in the report."""

from gpuped.results.outputs.base import Output
from gpuped.results.outputs.causes import Causes
from gpuped.results.outputs.doors import Doors
from gpuped.results.outputs.dose import Dose
from gpuped.results.outputs.exits import Exits
from gpuped.results.outputs.fire import Fire
from gpuped.results.outputs.floors import Floors
from gpuped.results.outputs.groups import Groups
from gpuped.results.outputs.hand_time import HandTime
from gpuped.results.outputs.lifts import Lifts
from gpuped.results.outputs.margins import Margins
from gpuped.results.outputs.measurements import Measurements
from gpuped.results.outputs.occupancy import Occupancy
from gpuped.results.outputs.people import People
from gpuped.results.outputs.shelter import Shelter
from gpuped.results.outputs.stairs import Stairs
from gpuped.results.outputs.stranded import Stranded
from gpuped.results.outputs.times import Times
from gpuped.results.outputs.zones import Zones

OUTPUTS: tuple[Output, ...] = (
    Times(),
    Shelter(),
    Causes(),
    HandTime(),
    Fire(),
    Margins(),
    Dose(),
    Groups(),
    Exits(),
    Doors(),
    Floors(),
    Stairs(),
    Lifts(),
    Zones(),
    Measurements(),
    Stranded(),
    Occupancy(),
    People(),
)
"""In the order in which a summary shows them."""

"""The keys by which one exit, door or stair gets a flow of its own."""

from functools import partial

from gpuped.scenario.keys import key
from gpuped.scenario.kinds import Real
from gpuped.units import FLOW

PERSONS_A_SECOND = Real(0.001, 1e4, FLOW)
# Neither changes the geometry, so points that differ in them share a site.
MAX_FLOW = partial(key, PERSONS_A_SECOND, "The most persons a second who may pass.", compare=False)
OWN_FLOW = partial(
    key,
    PERSONS_A_SECOND,
    "The persons a second that it passes, in place of the model's law.",
    compare=False,
    needs="doors",
)

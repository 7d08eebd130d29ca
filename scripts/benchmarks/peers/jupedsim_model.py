"""One evacuation in JuPedSim's collision-free speed model, with its defaults and no trajectories.

Arguments and output are those of floor_field_model.py. Its own steps are thirty times shorter than
ours, so it counts simulated time in our steps.
"""

import json
import sys
import time

import jupedsim
import numpy as np
import shapely

RADIUS = 0.15  # the default of 0.2 m does not allow people on neighbouring cells


def without_slits(floor: shapely.Geometry) -> shapely.Polygon:
    """Its routes go through gaps that are narrower than a body, and people stick there for ever."""
    opened = floor.buffer(-RADIUS, join_style="mitre").buffer(RADIUS, join_style="mitre")
    return max(shapely.get_parts(opened), key=shapely.area)


case, seed, limit = np.load(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
floor = without_slits(shapely.from_wkt(str(case["floor"])))
simulation = jupedsim.Simulation(model=jupedsim.CollisionFreeSpeedModel(), geometry=floor)
stages = [simulation.add_exit_stage(shapely.from_wkt(str(area))) for area in case["exits"]]
journeys = [simulation.add_journey(jupedsim.JourneyDescription([stage])) for stage in stages]
points, nearest_exit = case["start_points"], case["nearest_exit"]
roomy = np.flatnonzero(shapely.contains_xy(floor.buffer(-RADIUS - 0.01), *points.T))

started = time.perf_counter()
for start in np.random.default_rng(seed).permutation(roomy)[: case["people"]]:
    agent = jupedsim.CollisionFreeSpeedModelAgentParameters(
        position=tuple(points[start]),
        radius=RADIUS,
        journey_id=journeys[nearest_exit[start]],
        stage_id=stages[nearest_exit[start]],
    )
    simulation.add_agent(agent)
step = simulation.delta_time() / float(case["step_seconds"])
steps = agent_steps = 0.0
while (inside := simulation.agent_count()) and time.perf_counter() - started < limit:
    steps, agent_steps = steps + step, agent_steps + step * inside
    simulation.iterate()
print(json.dumps([time.perf_counter() - started, steps, agent_steps, inside]))

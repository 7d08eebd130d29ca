"""The claims of the validation pages that hold, with fewer runs and the same criteria."""

from itertools import islice

import pytest

from gpuped.cli.main import main
from scripts.validation import (
    behaviour,
    buildings,
    crowd_effects,
    crowds,
    drills,
    egress,
    guidelines,
    papers,
    transport,
)
from scripts.validation.lab import Lab

# The experiment, its runs, and which of its claims hold.
ALL = slice(None)
QUICK = [
    (crowds.fitted_flows, 6, ALL),
    (crowds.other_doors, 4, slice(1)),
    (crowds.corridor_speeds, 3, ALL),
    (crowds.lone_walker, 4, ALL),
    (crowds.fast_person, 10, ALL),
    (drills.drills, 4, ALL),
    (drills.jammed_stair, 4, ALL),
    (egress.gaps, 20, ALL),
    (egress.junction, 10, ALL),
    (egress.door_flows, 4, ALL),
    (egress.corridor_speeds, 3, ALL),
    (egress.two_way, 6, ALL),
    (egress.corner, 6, ALL),
    (egress.one_door, 2, ALL),
    (egress.every_width, 6, slice(1)),
    (egress.long_corridors, 6, ALL),
    (egress.lone_walker, 40, ALL),
    (buildings.one_on_a_stair, 1, ALL),
    (buildings.three_storeys, 4, ALL),
    (buildings.necks, 4, ALL),
    (buildings.stair_speeds, 4, ALL),
    (buildings.stair_flows, 4, ALL),
    (buildings.jams, 4, ALL),
    (buildings.closing_and_ramp, 10, ALL),
    (buildings.smoke, 10, ALL),
    (buildings.incapacitation, 1, ALL),
    (buildings.merging, 2, ALL),
    (buildings.nine_storeys, 2, ALL),
    (buildings.long_corridor, 1, ALL),
    (transport.one_lift, 4, ALL),
    (transport.escalator, 1, ALL),
    (transport.one_car, 4, ALL),
    (transport.five_cars, 2, ALL),
    (transport.platform, 4, ALL),
    (behaviour.party, 20, ALL),
    (behaviour.influence, 2, ALL),
    (guidelines.counterflow, 20, ALL),
    (guidelines.walking, 5, ALL),
    (guidelines.delays, 1, ALL),
    (guidelines.corner, 1, ALL),
    (guidelines.unlike_speeds, 1, ALL),
    (guidelines.choosing_exits, 2, ALL),
    (guidelines.jamming, 20, ALL),
    (guidelines.door_cap, 30, ALL),
    (papers.nishinari_doors, 250, slice(1, 2)),  # 3.3 steps inside its bound, of spread 10
    (papers.nishinari_inertia, 20, slice(2)),
    (papers.nishinari_pictures, 30, ALL),
    (papers.kirik, 50, ALL),
    (papers.makarenko_prediction, 100, ALL),
    (papers.schultz_diagram, 2, ALL),
    (papers.makarenko_priority, 200, ALL),
    (papers.makarenko_iterations, 20, slice(1, 2)),
    (papers.schultz_angles, 2000, slice(0, 1)),
    (papers.schultz_angles, 2, slice(2, 4)),
    (papers.schultz_moves, 2, slice(1)),
    (papers.schultz_moves, 2, slice(2, 4)),
    (papers.baerwolff, 50, slice(1)),
    (papers.baerwolff, 50, slice(2, 6)),
    (crowd_effects.schultz_lanes, 10, slice(1)),
    (crowd_effects.nishinari_lanes, 10, slice(1, 2)),
    (crowd_effects.herding, 200, slice(1)),
    (crowd_effects.faster_is_slower, 100, ALL),
    (papers.drift_walk, 5, ALL),
]


class QuickLab(Lab):
    def command(self, arguments):
        kept = [each for each in arguments if not each.startswith("runs=")]
        assert main([*kept, f"runs={self.runs}", "backend=cpu", "threads=1"]) == 0


@pytest.mark.parametrize(
    ("experiment", "runs", "holding"), QUICK, ids=[case[0].__name__ for case in QUICK]
)
def test_claim(experiment, runs, holding, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    claims = islice(experiment(QuickLab(tmp_path, runs)), holding.start, holding.stop)
    judged = [claim for claim in claims if claim.holds is not None]
    assert judged
    assert [claim for claim in judged if not claim.holds] == []

"""The rules that only some scenarios use.

Each is one file here, and one in kernels/egress/features/.
"""

from typing import Any

from gpuped.models.egress.features.alarms import Alarms
from gpuped.models.egress.features.alerts import Alerts
from gpuped.models.egress.features.counterflow import Counterflow
from gpuped.models.egress.features.doses import Doses
from gpuped.models.egress.features.errands import Errands
from gpuped.models.egress.features.escalators import Escalators
from gpuped.models.egress.features.familiarity import Familiarity
from gpuped.models.egress.features.lifts import Lifts
from gpuped.models.egress.features.merges import Merges
from gpuped.models.egress.features.parties import Parties
from gpuped.models.egress.features.refuges import Refuges
from gpuped.models.egress.features.smoke import Smoke
from gpuped.models.egress.features.stair_jams import StairJams
from gpuped.models.egress.features.stairs import Stairs
from gpuped.models.egress.features.timetables import Timetables
from gpuped.models.egress.features.widths import Widths
from gpuped.models.egress.features.zones import Zones

FEATURES: tuple[Any, ...] = (
    Timetables,
    Counterflow,
    Stairs,
    Merges,
    StairJams,
    Smoke,
    Doses,
    Escalators,
    Widths,
    Parties,
    Alarms,
    Alerts,
    Zones,
    Familiarity,
    Lifts,
    Errands,
    Refuges,
)
"""Their hooks are called in this order."""

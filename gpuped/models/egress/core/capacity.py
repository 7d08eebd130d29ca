"""How many people a second a door or a flight passes. These laws are inputs, not predictions."""

import numpy as np

from gpuped import checks
from gpuped.space.openings.doors import Door

LAWS = {
    "measured": "as measured in laboratory crowds, who are quicker than design codes allow",
    "imo": "IMO's 1.3 persons/(m s) of clear width, and 1.1 down stairs",
    "sfpe": "SFPE's 1.3 persons/(m s) of the width less 0.3 m",
}
_BOUNDARY_LAYER = 0.15
_LEVEL_FLOW = 1.3
# IMO's persons/(m s). Under every law, going up is as much slower as it is here.
_STAIR_FLOWS = {"down": 1.1, "up": 0.88}
_MEASURED_DOWN = 1.05
# A crowd can squeeze through a door, but not all along a corridor: persons/(m s), and metres.
_CORRIDOR_FLOW = 1.4
_NECK_TO_CORRIDOR = (3.0, 5.0)


def check_law(key: str, value: object) -> str | float:
    if isinstance(value, str) and value in LAWS:
        return value
    if isinstance(value, str):
        raise checks.refusal(key, value, f"one of {', '.join(LAWS)}, or persons/(m s)")
    return checks.real(key, value, 0.1, 5)


def law_in_words(law: str | float) -> str:
    return LAWS[law] if isinstance(law, str) else f"{law:g} persons/(m s)"


def door_capacity(law: str | float, width: float, depth: float = 0) -> float:
    if law == "measured":
        # Fitted to Kretz et al. 2006, Seyfried et al. 2009 and Hermes 2009.
        door = max(0.45 + 1.13 * width, 2.45 * width - 0.6)
        return float(np.interp(depth, _NECK_TO_CORRIDOR, [door, min(door, _CORRIDOR_FLOW * width)]))
    if law == "sfpe":
        return _LEVEL_FLOW * _effective(width)
    return (_LEVEL_FLOW if isinstance(law, str) else law) * width


def flight_capacity(law: str | float, end: Door, tread_over_riser: float) -> float:
    share = _STAIR_FLOWS[end.kind] / _STAIR_FLOWS["down"]
    if law == "sfpe":
        down = 0.863 * min(tread_over_riser, 2.0) ** 0.5 / 1.064 * _effective(end.width)
    elif law == "measured":
        down = _MEASURED_DOWN * end.width
    else:
        down = _STAIR_FLOWS["down"] / _LEVEL_FLOW * door_capacity(law, end.width)
    return float(share * down)


def _effective(width: float) -> float:
    return max(width - 2 * _BOUNDARY_LAYER, width / 4)

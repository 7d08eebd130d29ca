"""Small buildings that several tests draw."""

from shapely import LineString, box

from scripts.validation.rooms import turned


def one_flight(width=1.2, angle=0, shift=(100.13, -7.21), rise=3, people=100, **group):
    """Down from a room, over 5 m in plan."""

    def line(x):
        return LineString([(x, 5 - width / 2), (x, 5 + width / 2)])

    scenario = {
        "floors": {
            "upper": {"plan": box(0, 0, 10, 10), "elevation": rise},
            "lower": {"plan": box(0, 0, 20, 10), "elevation": 0},
        },
        "stairs": {
            "a": {
                "top": {"floor": "upper", "line": line(10)},
                "bottom": {"floor": "lower", "line": line(15)},
            }
        },
        "exits": {"out": {"floor": "lower", "area": LineString([(20, 2), (20, 8)])}},
        "groups": {"all": {"floor": "upper", "count": people, **group}},
    }
    return turned(scenario, angle, shift)

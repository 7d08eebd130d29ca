"""The least time in which a maximum flow carries everybody out, and the cut that sets it."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.scenario.schema import Scenario
from gpuped.scenario.timetables import Timetable
from gpuped.space.grid import graphs
from gpuped.space.hand_check.network import Network
from gpuped.space.openings.gaps import SLIT_WIDTH
from gpuped.space.site import Site

_SOURCE, _SINK, _FIRST_ROOM = range(3)
_ALL_PEOPLE = 1e8  # SciPy's flows are 32-bit integers
# Metres. A named door sets the openings whose ends are this near to its own. A door's own flow
# also holds in the passage that it stands in.
_AT_A_DOOR, _PASSAGE = 0.65, 6.0


@dataclass(frozen=True)
class Laws:
    """Persons a second."""

    door: Callable[[float], float]
    """By width."""
    flight: Callable[[str, str], float]
    """By the flight's name, and `down` or `up`."""


@dataclass(frozen=True)
class HandCheck:
    """`people` must pass `places`, which takes `seconds`. The widest place comes first."""

    seconds: float
    people: float
    places: tuple[str, ...]


class _Arc(NamedTuple):
    start: int
    end: int
    flow: float = np.inf
    place: str = ""


def hand_check(
    scenario: Scenario, site: Site, timetables: Mapping[str, Timetable], on_cells: Reals, laws: Laws
) -> HandCheck | None:
    """Return None if the plan is so large that the check would take long.

    `on_cells` is the mean number of people on each cell.
    """
    if Network.is_too_large(site):
        return None
    network = site.shared("hand check", lambda: Network(site, scenario))
    arcs = [arc for arc in _Arcs(network, scenario, site, timetables, laws) if arc.flow > 0]
    ends = np.array([(arc.start, arc.end) for arc in arcs], np.int64).reshape(-1, 2)
    flows = np.array([arc.flow for arc in arcs])

    people = np.zeros(max(ends.max(initial=0) + 1, _FIRST_ROOM + network.rooms))
    np.add.at(people, _FIRST_ROOM + network.room_of, on_cells)
    # The cut stays the same when all flows are scaled, as they often are in a sweep.
    shares = (flows / flows[np.isfinite(flows)].max(initial=1e-9)).astype(np.float32)
    key = people.tobytes(), ends.tobytes(), shares.tobytes()
    is_behind, behind = site.recent(
        "tightest cut", key, lambda: _tightest_cut(people, ends, shares.astype(float))
    )
    if not behind:
        return HandCheck(0, 0, ())
    cut = np.flatnonzero(is_behind[ends[:, 0]] & ~is_behind[ends[:, 1]])
    places = dict.fromkeys(arcs[nth].place for nth in cut[np.argsort(-flows[cut], kind="stable")])
    return HandCheck(behind / float(flows[cut].sum()), behind, tuple(places))


def _tightest_cut(people: Reals, ends: Ints, flows: Reals) -> tuple[Mask, float]:
    """Return the nodes behind the cut that sets the time, and the people on them.

    A time that is too short leaves people behind some cut. What they need is tried next.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import maximum_flow

    people = people * _reached(len(people), ends[:, ::-1], _SINK)  # the rest are shut in
    if not people.any():
        return np.zeros(len(people), bool), 0
    nodes, scale, starts = len(people), _ALL_PEOPLE / people.sum(), np.flatnonzero(people)
    rows = np.append(ends[:, 0], np.full(len(starts), _SOURCE)).astype(np.int32)
    columns = np.append(ends[:, 1], starts).astype(np.int32)
    seconds, is_behind = 0.0, np.zeros(nodes, bool)
    while True:
        carried = np.where(np.isinf(flows), np.inf, flows.clip(max=1e9) * seconds)
        amounts = sparse.csr_array(
            (np.append(carried, people[starts]), (rows, columns)), (nodes,) * 2
        )
        amounts.data = np.ceil(amounts.data * scale).clip(max=4 * _ALL_PEOPLE).astype(np.int32)
        left = amounts - maximum_flow(amounts, _SOURCE, _SINK).flow
        is_left = _reached(nodes, np.transpose((left > 0).nonzero()), _SOURCE)
        through = flows[is_left[ends[:, 0]] & ~is_left[ends[:, 1]]].sum()
        if not through or people[is_left].sum() / through <= seconds * (1 + 1e-6):
            return is_behind, float(people[is_behind].sum())
        seconds, is_behind = float(people[is_left].sum() / through), is_left


def _reached(nodes: int, links: Ints, start: int) -> Mask:
    return np.isfinite(graphs.distances(nodes, links, np.ones(len(links)), np.array([start])))


class _Arcs:
    """The arcs of a network, with the flows that one point's laws and settings give them."""

    def __init__(
        self,
        network: Network,
        scenario: Scenario,
        site: Site,
        timetables: Mapping[str, Timetable],
        laws: Laws,
    ) -> None:
        self._network, self._scenario, self._site = network, scenario, site
        self._timetables, self._laws = timetables, laws
        self._new_node = itertools.count(_FIRST_ROOM + network.rooms).__next__

    def __iter__(self) -> Iterator[_Arc]:
        return itertools.chain(self._openings(), self._flights(), self._exits())

    def _own(self, name: str, by_law: float, share: float = 1) -> float:
        """Apply a place's own settings to its flow, or to a `share` of it."""
        if name in self._timetables and not self._timetables[name].available:
            return 0
        flow = share * self._scenario.flows.get(name, 0) or by_law
        return min(flow, share * self._scenario.max_flows.get(name, np.inf))

    def _openings(self) -> Iterator[_Arc]:
        network, law = self._network, self._laws.door
        widths, middles, floors = (
            network.widths,
            network.lines.mean(axis=1),
            np.array(network.floors),
        )
        flows = np.array([law(width) * (width >= SLIT_WIDTH) for width in widths.tolist()])
        for floor, point, flow in self._given_flows():
            is_near = (floors == floor) & (np.hypot(*(middles - point).T) <= _PASSAGE + 1)
            flows[is_near] = np.maximum(flows[is_near], flow * (flows[is_near] > 0))
        places = [
            f"the opening of {width:.2f} m at ({x:z.1f}, {y:z.1f}) "
            f"m{f' on {floor}' if floor else ''}"
            for width, (x, y), floor in zip(widths, middles.tolist(), network.floors, strict=True)
        ]
        for door in self._scenario.doors:
            line = np.reshape(door.line, (2, 2))
            apart = (np.linalg.norm(network.lines - each, axis=2) for each in (line, line[::-1]))
            is_near = np.minimum(*(each.max(axis=1) for each in apart)) < _AT_A_DOOR
            is_near &= (floors == door.floor) & (widths < 1.02 * math.dist(*line) + 2 * _AT_A_DOOR)
            if len(near := np.flatnonzero(is_near)):
                nth = near[np.hypot(*(middles[near] - line.mean(axis=0)).T).argmin()]
                flows[nth] = self._own(door.name, law(min(widths[nth], door.width or np.inf)))
                places[nth] = f"the door {door.name}"
        for (first, second), flow, place in zip(
            (_FIRST_ROOM + network.sides).tolist(), flows.tolist(), places, strict=True
        ):
            yield from (_Arc(first, second, flow, place), _Arc(second, first, flow, place))

    def _given_flows(self) -> Iterator[tuple[str, Reals, float]]:
        """Yield the floor, the place and the flow of all that the scenario gives a flow."""
        scenario, site = self._scenario, self._site
        for door in (door for door in scenario.doors if door.flow):
            yield door.floor, np.reshape(door.line, (2, 2)).mean(axis=0), scenario.flows[door.name]
        for flight in (flight for flight in scenario.flights if flight.flow):
            for end in (flight.top, flight.bottom):
                yield end.floor, end.ends.mean(axis=0), scenario.flows[flight.name]
        for index, name in enumerate(site.exits.names):
            for cell in site.exits.cells(index) if name in scenario.flows else ():
                floor = site.layers[site.layer_of[cell]].name
                yield floor, site.grid.centres[cell], scenario.flows[name]

    def _flights(self) -> Iterator[_Arc]:
        for stair in self._network.stairs:
            name, middle = stair.flight.name, _FIRST_ROOM + stair.room
            for way, rooms in (("down", stair.top), ("up", stair.bottom)):
                end = self._new_node()
                flow = self._own(name, self._laws.flight(name, way))
                yield from (_Arc(end, middle, flow, f"the flight {name}"), _Arc(middle, end))
                for room in (_FIRST_ROOM + rooms).tolist():
                    yield from (_Arc(room, end), _Arc(end, room))

    def _exits(self) -> Iterator[_Arc]:
        whole = defaultdict[str, float](float)
        for name, width in (each for way in self._network.ways_out for each in way.widths.items()):
            whole[name] += width
        for way in self._network.ways_out:
            own = {
                name: width for name, width in way.widths.items() if width and self._own(name, 1)
            }
            law = self._laws.door(min(way.width, sum(own.values())))
            # Parts of an opening may pass more than their share, while other parts are capped.
            flow = sum(self._own(name, law, width / whole[name]) for name, width in own.items())
            flow = flow if own.keys() & self._scenario.flows.keys() else min(flow, law)
            node = self._new_node()
            yield _Arc(node, _SINK, flow, f"the exit {' and '.join(own)}")
            yield from (_Arc(room, node) for room in (_FIRST_ROOM + way.rooms).tolist())

"""A building as a network: rooms, the openings between them, flights and exits."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Ints, Reals
from gpuped.scenario.schema import Scenario
from gpuped.scenario.stairs import MOST_GAP, Flight, FlightEnd
from gpuped.space.building.layers import Layer
from gpuped.space.grid import graphs
from gpuped.space.hand_check.mesh import SPACING, Mesh
from gpuped.space.openings.exit_openings import pieces_of
from gpuped.space.openings.gaps import widths
from gpuped.space.openings.walls import Walls
from gpuped.space.site import Site

_MOST_POINTS = 150_000  # along the walls; the check takes about a second for 30,000
# Metres. An exit may stand for a doorway that it covers, if it is this small, or this thin beside
# it.
_SMALL, _THIN = (6.5, 3.0), 0.4


@dataclass(frozen=True)
class WayOut:
    """An exit's piece, or several that touch. `widths` has each exit's own, by name."""

    rooms: Ints
    widths: dict[str, float]
    width: float


@dataclass(frozen=True)
class Stair:
    """A flight, with the rooms at its two ends, and the room that stands for the flight itself."""

    flight: Flight
    top: Ints
    bottom: Ints
    room: int


class Network:
    """The rooms of all floors, numbered through.

    Attributes:
        lines, sides, floors: The openings between rooms, as in `Mesh`, and the floor of each.
        room_of: By cell, the room in which it lies.
    """

    def __init__(self, site: Site, scenario: Scenario) -> None:
        self.rooms, self.floors = 0, list[str]()
        self.ways_out: list[WayOut] = []
        self.lines, self.sides = np.zeros((0, 2, 2)), np.zeros((0, 2), np.int64)
        self.room_of = np.zeros(site.grid.cells, np.int64)
        self._meshes: dict[tuple[int, bytes], tuple[Mesh, Ints]] = {}
        self._end_rooms: dict[tuple[str, FlightEnd], Ints] = {}
        for floor in scenario.floors:
            self._add_floor(site, scenario, site.by_name[floor.name])
        self.stairs = []
        for room, flight in enumerate(scenario.flights, start=self.rooms):
            top, bottom = (self._end_rooms[flight.name, end] for end in (flight.top, flight.bottom))
            self.stairs.append(Stair(flight, top, bottom, room))
            self.room_of[site.by_name[flight.name].cells] = room
        self.rooms += len(self.stairs)
        del self._meshes  # they are large

    @staticmethod
    def is_too_large(site: Site) -> bool:
        unlike = {id(layer.floor): layer.floor for layer in site.layers}
        return sum(floor.length for floor in unlike.values()) > _MOST_POINTS * SPACING

    def _add_floor(self, site: Site, scenario: Scenario, layer: Layer) -> None:
        exits = np.unique(site.exits.number[layer.cells])
        pieces = [
            (site.exits.names[exit], *piece)
            for exit in exits[exits >= 0]
            for piece in pieces_of(layer.floor, site.exits.areas[exit])
        ]
        ends = {
            (flight.name, end): end.ends
            for flight in scenario.flights
            for end in (flight.top, flight.bottom)
            if end.floor == layer.name
        }
        doors = [np.reshape(d.line, (2, 2)) for d in scenario.doors if d.floor == layer.name]
        jambs = np.reshape([*(each.ends for *_, each in pieces), *ends.values(), *doors], (-1, 2))
        before_flights = {
            name: shapely.LineString(line).buffer(MOST_GAP + 0.03, cap_style="flat").buffer(-0.01)
            for name, line in ends.items()
        }
        shapes = [shape.buffer(0.01, join_style="mitre") for _, shape, _ in pieces]
        if (key := (id(layer.floor), jambs.tobytes())) not in self._meshes:
            ways_out = shapely.union_all([*shapes, *before_flights.values()])
            mesh = Mesh(Walls(layer.floor).floor, jambs, ways_out)
            self._meshes[key] = mesh, mesh.rooms_at(layer.grid.centres)
        (mesh, room_of), first = self._meshes[key], self.rooms

        self.rooms += mesh.rooms
        self.room_of[layer.cells] = first + room_of
        self.lines = np.vstack([self.lines, mesh.lines])
        self.sides = np.vstack([self.sides, first + mesh.sides])
        self.floors += [layer.name] * len(mesh.lines)
        for name, before in before_flights.items():
            self._end_rooms[name] = first + mesh.rooms_meeting(before)

        touching = shapely.STRtree(shapes).query(np.array(shapes, object), "intersects").T
        labels = graphs.parts(len(pieces), touching)
        for label in np.unique(labels):
            own = [pieces[nth] for nth in np.flatnonzero(labels == label)]
            shape, by_name = shapely.union_all([each for _, each, _ in own]), dict[str, float]()
            for name, _, opening in own:
                by_name[name] = by_name.get(name, 0) + opening.width
            width = min(sum(by_name.values()), _open_edge(shape, layer.floor))
            self.ways_out.append(WayOut(first + _rooms_of_exit(shape, mesh, jambs), by_name, width))

    @property
    def widths(self) -> Reals:
        return widths(self.lines)


def _open_edge(exit: BaseGeometry, floor: BaseGeometry) -> float:
    """Return the length of an exit's edge over which people can step in."""
    walls = floor.boundary.intersection(exit.envelope.buffer(1)).buffer(1e-5)
    return exit.boundary.difference(walls).length or np.inf


def _rooms_of_exit(exit: BaseGeometry, mesh: Mesh, jambs: Reals) -> Ints:
    """Return the rooms in which people are out.

    If an exit covers a doorway and reaches a little way into a room, they are out in the doorway.
    """
    covered = mesh.rooms_within(exit)
    sides = np.hypot(*np.diff(shapely.get_coordinates(exit.oriented_envelope), axis=0).T)
    is_small = sides.max() <= _SMALL[0] and sides.min() <= _SMALL[1]
    if len(covered) and (is_small or exit.area - mesh.areas[covered].sum() < _THIN * sides.max()):
        return covered
    # At its jambs, an exit also touches the rooms beside it.
    jambs = jambs[shapely.contains_xy(exit.buffer(0.2), *jambs.T)]
    between_jambs = exit.buffer(0.05) - shapely.MultiPoint(jambs.tolist()).buffer(0.12)
    return mesh.rooms_meeting(exit.buffer(0.05) if between_jambs.is_empty else between_jambs)

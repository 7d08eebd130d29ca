"""People on a jammed stair keep their distance: it holds about 3 persons/m².

The twin of kernels/egress/features/stair_jams.cuh. Each flight, landing and merge is a section.
Nobody enters a full one on the way down to the exits. Those who go against that stream may, so that
two streams never lock each other.
"""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.state import People, State
from gpuped.models.egress.core.ground import whole
from gpuped.models.egress.core.pace import TICKS_A_CELL
from gpuped.models.egress.core.parts import Feature, Move, Stride
from gpuped.models.egress.core.step import Core
from gpuped.models.egress.features.merges import ON_STAIR, merges_of
from gpuped.space.fields.static import NEAREST
from gpuped.space.site import Site
from gpuped.space.world import World

NO_SECTION = 0
_MOST_DENSITY, _FEWEST_PEOPLE = 3.0, 3
_SLOWEST_CROWD = round(1.2 * TICKS_A_CELL)  # 1.2 seconds a metre
_FAR = 1 << 30


def _sections(site: Site) -> dict[str, Ints]:
    merge_of = merges_of(site)
    section = np.where(merge_of == ON_STAIR, NO_SECTION, merge_of)
    ramps = {flight.name for flight in site.flights if flight.is_ramp or flight.belt}
    for layer in (each for each in site.layers if not each.is_storey and each.name not in ramps):
        section[layer.cells] = section.max() + 1
    section[:-1][site.exits.number >= 0] = NO_SECTION
    area = np.bincount(section[:-1], site.areas).astype(float)
    room = whole(_MOST_DENSITY * area).clip(min=_FEWEST_PEOPLE)

    # A section is as near to the exits as its nearest cell.
    distance = np.zeros_like(section)
    if site.flights:
        distance = whole(site.static.distance(NEAREST, "manhattan").clip(max=_FAR))
    nearest = np.full(len(room), _FAR)
    np.minimum.at(nearest, section, distance)
    to_exit = np.where(section == NO_SECTION, distance, nearest[section])
    return {"section_of": section, "section_room": room, "to_exit": to_exit}


class StairJams(Feature[Ints]):
    """Its state is the number of walkers, by run and section."""

    @staticmethod
    def is_used(world: World) -> bool:
        return world.site.is_building

    def __init__(self, core: Core) -> None:
        site = core.world.site
        tables = site.shared("stair jams", lambda: _sections(site))
        self._section_of, self._room, self._to_exit = tables.values()
        self.arguments = {**tables, "slowest_crowd": _SLOWEST_CROWD, "in_section": len(self._room)}

    def new_state(self, state: State) -> Ints:
        return np.zeros((len(state.running), len(self._room)), np.int64)

    def note_start(self, state: State, people: People) -> None:
        np.add.at(self.of(state), (people.run, self._section_of[people.cell]), 1)

    def note_halts(self, state: State, rows: Ints, goal: Ints) -> None:
        np.add.at(
            self.of(state), (state.people.run[rows], self._section_of[state.people.cell[rows]]), -1
        )

    def hold(self, state: State, people: People, move: Move, is_free: Mask, held: Mask) -> None:
        section = self._section_of[move.to]
        enters = (section != NO_SECTION) & (self._to_exit[move.to] < self._to_exit[move.start])
        held |= is_free & enters & (self.of(state)[people.run, section] >= self._room[section])

    def change_stride(
        self, state: State, people: People, to: Ints, heading: Ints, stride: Stride
    ) -> None:
        """Let the law of the stair set its flow, and not the pace of the crowd in its turns."""
        limit = np.where(self._section_of[to] == NO_SECTION, stride.crowd_pace, _SLOWEST_CROWD)
        stride.crowd_pace = np.minimum(stride.crowd_pace, limit)

    def note_moves(self, state: State, people: People, to: Ints) -> None:
        np.add.at(self.of(state), (people.run, self._section_of[people.cell]), -1)
        np.add.at(self.of(state), (people.run, self._section_of[to]), 1)

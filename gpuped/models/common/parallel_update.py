"""All choose at once, conflicts are settled, and all move. Twin of
kernels/common/parallel_update.cuh."""

import numpy as np

from gpuped.arrays import Ints, Mask
from gpuped.models.common.base import Probe
from gpuped.models.common.pacing import FULL_PACE
from gpuped.models.common.random_stream import Purpose, below, chance, happens
from gpuped.models.common.state import State
from gpuped.space.grid.cells import NORTH, SOUTH, Grid
from gpuped.space.world import World

CONFLICT_RULES = ("uniform", "relative")
NEIGHBOURHOODS = {"von_neumann": 4, "moore": 8}
DIAGONAL_SURCHARGE = round((2**0.5 - 1) * FULL_PACE)


def _row_steps(grid: Grid) -> Ints:
    """Build the table of kernels/common/jams.cuh.

    It is empty for a grid that it cannot describe.
    """
    cell = np.arange(grid.cells)
    beside = grid.neighbours[:-1, :4]
    steps = np.where(beside == grid.wall, 0, beside - cell[:, None]) * [1, 1, -1, -1]
    if ((steps < 0) | (steps > [1, 0xFFFF, 1, 0xFFFF])).any():
        return cell[:0]
    return np.asarray(steps[:, NORTH] | steps[:, SOUTH] << 16)


class ParallelUpdate:
    """The options are the directions of the neighbourhood, and then `stay`."""

    def __init__(
        self,
        world: World,
        mu: float,
        conflict: str,
        directions: int = 4,
        friction: Ints | None = None,
    ) -> None:
        """Set the update up. `friction` replaces `mu` with a chance for each number of rivals."""
        self.grid, self.stay = world.grid, directions
        self.friction = np.full(9, chance(mu)) if friction is None else friction
        self.relative = conflict == "relative"
        self.switches = {
            "DIRECTIONS": directions,
            "RELATIVE_CONFLICTS": self.relative,
            "FRICTION_BY_RIVALS": friction is not None,
        }
        self.arguments: dict[str, Ints | int] = {
            "friction": chance(mu),
            "friction_of": self.friction,
            "diagonal_surcharge": DIAGONAL_SURCHARGE,
            "row_steps": world.site.shared("row steps", lambda: _row_steps(world.grid)),
            "list_lengths": 1,
            **dict.fromkeys(("proposal", "listed", "claim"), world.capacity),
            "contested": world.capacity // 2 + 1,
            "odds_at": world.grid.cells + 1 if self.relative else 0,
        }

    @staticmethod
    def probes(options: int) -> tuple[Probe, Probe]:
        return (
            Probe("transition_probabilities", "probabilities", "person", options, None),
            Probe("conflict_arbitration", "moves", "person", 2, 1),
        )

    def apply(self, state: State, choice: Ints, odds: Ints) -> Mask:
        """Settle the choices of those whose turn it is, and move. Returns who moved."""
        people, acting = state.people, state.take_turn()
        choice = np.where(acting, choice, self.stay)
        wins = self._arbitrate(state, choice, odds if self.relative else np.ones_like(odds))
        state.walk(np.where(wins, choice, -1)[:, None])
        made = np.where(wins, choice, self.stay)
        people.heading = np.where(acting, made, people.heading)
        people.credit -= DIAGONAL_SURCHARGE * (wins & (choice >= 4))
        state.show("moves", np.stack([choice, made], axis=1))
        return wins

    def _arbitrate(self, state: State, choice: Ints, odds: Ints) -> Mask:
        """Decide who gets the cell that they chose (Nishinari III A, rule 4; Kirik 2.1, rule 3).

        The claimants of a cell line up by their direction, each as wide as their `odds`, and the
        cell's own draw points at one of them.
        """
        claimants = np.flatnonzero(choice != self.stay)
        run, direction = state.people.run[claimants], choice[claimants]
        cell = self.grid.neighbours[state.people.cell[claimants], direction]
        claimed, which = np.unique(run * state.occupied.shape[1] + cell, return_inverse=True)
        widths = np.zeros((len(claimed), self.stay), np.int64)
        widths[which, direction] = odds[claimants]
        ends = widths.cumsum(axis=1)

        friction_word, winner_word = state.stream.draw(Purpose.CONFLICT, run, cell)
        rivals = np.count_nonzero(widths, axis=1)[which]
        denied = (rivals > 1) & happens(friction_word, self.friction[rivals])
        pointer, end = below(winner_word, ends[which, -1]), ends[which, direction]
        wins = np.zeros(len(choice), bool)
        wins[claimants] = ~denied & (end - odds[claimants] <= pointer) & (pointer < end)
        return wins

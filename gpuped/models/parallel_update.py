"""All choose at once, conflicts are settled, and all move. Twin of kernels/parallel_update.cuh."""

import numpy as np

from gpuped.models.base import Probe
from gpuped.models.dice import Purpose, below, happens
from gpuped.models.state import State
from gpuped.space.grid import Grid, Ints, Mask, Reals
from gpuped.space.world import World

CONFLICT_RULES = ("uniform", "relative")
STAY = 4


def choice_probes(options: int) -> tuple[Probe, Probe]:
    return (
        Probe("transition_probabilities", "probabilities", "person", options, None),
        Probe("conflict_arbitration", "moves", "person", 2, 1),
    )


def arguments(world: World, friction: int, relative: bool) -> dict[str, int]:
    return {
        "friction": friction,
        "list_lengths": 1,
        **dict.fromkeys(("claimant", "claim", "mover", "move"), world.people),
        "odds": world.people if relative else 0,
        "odds_at": world.grid.cells + 1 if relative else 0,
    }


def gains(grid: Grid, field: Reals) -> Reals:
    """(cell + 1, side): by how much each step lowers `field`; 0 into a wall or with no way out."""
    values = np.append(np.where(np.isfinite(field), field, 0), 0)
    sides = grid.neighbours[:, :STAY]
    return np.where(sides == grid.wall, 0, values[:, None] - values[sides])


def arbitrate(state: State, choice: Ints, target: Ints, odds: Ints | int, friction: int) -> Mask:
    """Who gets the cell that they chose (Nishinari III A, rule 4; Kirik 2.1, rule 3).

    The claimants of a cell line up by their direction, each as wide as their `odds`, and the
    cell's own draw points at one of them.
    """
    claimants = np.flatnonzero(choice != STAY)
    run, cell, direction = state.people.run[claimants], target[claimants], choice[claimants]
    claimed, which = np.unique(run * state.occupied.shape[1] + cell, return_inverse=True)
    widths = np.zeros((len(claimed), STAY), np.int64)
    widths[which, direction] = np.broadcast_to(odds, choice.shape)[claimants]
    ends = widths.cumsum(axis=1)

    friction_word, winner_word = state.dice.draw(Purpose.CONFLICT, run, cell)
    contested = np.count_nonzero(widths, axis=1)[which] > 1
    denied = contested & happens(friction_word, friction)
    pointer, end = below(winner_word, ends[which, -1]), ends[which, direction]
    wins = np.zeros(len(choice), bool)
    wins[claimants] = ~denied & (end - widths[which, direction] <= pointer) & (pointer < end)
    return wins


def update(state: State, grid: Grid, choice: Ints, odds: Ints | int, friction: int) -> None:
    """Settle the choices and move."""
    people = state.people
    target = grid.neighbours[people.cell, choice % STAY]
    wins = arbitrate(state, choice, target, odds, friction)
    state.move(np.flatnonzero(wins), target[wins])
    people.heading = np.where(wins, choice, STAY)
    state.show("moves", np.stack([choice, people.heading], axis=1))

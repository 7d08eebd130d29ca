"""Predicting one's neighbours (Makarenko et al., section IV). The twin of
kernels/anticipation/prediction.cuh."""

import numpy as np

from gpuped.arrays import Ints
from gpuped.errors import InputError
from gpuped.models.common.base import SEQUENTIAL_REGISTERS, threads_with
from gpuped.models.common.state import State
from gpuped.space.grid.cells import SIDES, STEPS, Grid

CERTAIN = 1 << 31
MAX_WINDOW_RADIUS = 21


def times(a: Ints | int, b: Ints) -> Ints:
    return np.asarray((a * b >> 32) << 1)


def normalised(p: Ints) -> Ints:
    return np.asarray((p << 31) // p.sum(axis=-1, keepdims=True).clip(min=1))


def corrected(p: Ints, heed: Ints, rivals: Ints) -> Ints:
    """Apply eq. 8.

    `rivals` is (..., side, 3): the others' probabilities of stepping to that cell.
    """
    first, second, third = np.moveaxis(CERTAIN - rivals, -1, 0)
    occupation = CERTAIN - times(times(first, second), third)  # eq. 6 without one's own factor
    return times(p, CERTAIN - times(heed[..., None], occupation))


class Window:
    """The places within `radius` side steps of a person at which someone could matter.

    Rivals for a cell stand an even number of side steps apart, so only those places are slots.
    Slot 0 is the person's own.
    """

    def __init__(self, grid: Grid, radius: int) -> None:
        if radius > MAX_WINDOW_RADIUS:
            raise InputError(
                f"model.radius={radius} gives each person a window that is too large. Set it to "
                f"at most {MAX_WINDOW_RADIUS}, or to at least twice model.iterations."
            )
        span = range(-radius, radius + 1)
        places = [(x, y) for x in span for y in span if abs(x) + abs(y) in range(0, radius + 1, 2)]
        places.sort(key=lambda place: abs(place[0]) + abs(place[1]))
        slot_at = {place: slot for slot, place in enumerate(places)}
        self.slots = len(places)
        # (slot, side, 3): slot * 4 + side of each other way into that cell. Outside is nobody.
        self.rivals = np.array(
            [
                slot_at.get(tuple(place + STEPS[side] - STEPS[way]), self.slots) * 4 + way
                for place in places
                for side in SIDES
                for way in SIDES
                if way != side
            ]
        ).reshape(-1, 4, 3)

        numbers = np.pad(
            grid.to_map(np.arange(grid.cells), grid.wall),
            ((radius,), (0,)),
            constant_values=grid.wall,
        )
        if grid.periodic:
            numbers = np.pad(numbers, ((0,), (radius,)), mode="wrap")
        else:
            numbers = np.pad(numbers, ((0,), (radius,)), constant_values=grid.wall)
        self.cell_at = numbers.ravel()
        self.spot = (grid.places + radius) @ (1, numbers.shape[1])
        self.offsets = np.array(places) @ (1, numbers.shape[1])

    def foresee(self, state: State, p: Ints, heed: Ints, iterations: int) -> Ints:
        """Return what each person foresees after the passes over their window."""
        people = state.people
        row_at = np.full(state.occupied.shape, len(people))
        row_at[people.run, people.cell] = np.arange(len(people))
        rows = row_at[
            people.run[:, None], self.cell_at[self.spot[people.cell, None] + self.offsets]
        ]
        p, heed = np.vstack([p, [0] * 4])[rows], np.append(heed, 0)[rows]
        for iteration in range(iterations):
            p = normalised(p) if iteration else p
            with_outside = np.pad(p.reshape(len(people), 4 * self.slots), ((0, 0), (0, 4)))
            p = corrected(p, heed, with_outside[:, self.rivals])
        return p[:, 0]

    def arguments(self, people: int) -> dict[str, Ints | int]:
        tables = {name: getattr(self, name) for name in ("rivals", "cell_at", "spot", "offsets")}
        if self.slots == 1:
            return dict.fromkeys(tables, np.zeros(0, np.int64)) | {"notes": 0, "note_takers": 0}
        threads = min(
            max(people, 16), threads_with(SEQUENTIAL_REGISTERS)
        )  # the host has up to 16 lanes instead
        # For each thread and slot: the heed, and two sets of four probabilities.
        return tables | {"note_takers": threads, "notes": threads * (self.slots + 1) * 9}

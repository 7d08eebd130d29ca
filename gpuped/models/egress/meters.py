"""Doors, exits and the ends of stairs let people through at a set rate, and may be closed.

The twin of kernels/egress/meters.cuh. Meter n stands in the site's door n - 1.
"""

import numpy as np

from gpuped.arrays import Ints, Mask, Reals
from gpuped.models.common.pacing import LEVELS, level_starts, table_of
from gpuped.models.common.random_stream import Purpose, chance, happens
from gpuped.models.common.state import State
from gpuped.models.egress.capacity import door_capacity, flight_capacity
from gpuped.models.egress.ground import LINKS, NOTHING, STEP_SECONDS, TICKS, whole
from gpuped.scenario.distributions import Distribution
from gpuped.space.site import Site
from gpuped.space.world import World

OPEN, OPENS_LATER, NEVER_OPENS, SHUT = range(4)
EPOCH, NEVER = 1 << 27, 1 << 30
RECORDS = ("door_people", "door_first", "door_last", "door_full")
_STREAK_STEPS = 30
# So many people's worth of idle time can be made up for: gaps in a queue cost nothing.
_SAVED_PEOPLE = 1.0
_SAVED_SECONDS = 0.3
_LONGEST_INTERVAL = 1 << 24


def _places(site: Site) -> dict[str, Ints]:
    meter_of = np.zeros((site.grid.cells + 1) * LINKS, np.int64)
    for meter, door in enumerate(site.doors, start=1):
        meter_of[door.links] = meter
    exit_meter = np.append(site.exits.number + 1, 0)
    users = np.bincount(
        np.concatenate([meter_of, meter_of, exit_meter]), minlength=len(site.doors) + 1
    )
    users[0] = 0
    return {
        "meter_of": meter_of.reshape(-1, LINKS),
        "exit_meter": exit_meter,
        "line_start": np.append(0, users.cumsum()),
    }


def capacities(world: World, law: str | float, factor: float) -> Reals:
    """By door, in persons a second."""
    flights = {flight.name: flight for flight in world.site.flights}
    by_law = np.array(
        [
            flight_capacity(law, door, flights[door.name].tread_over_riser)
            if door.kind in ("down", "up") and not flights[door.name].is_ramp
            else door_capacity(law, door.width, door.depth)
            for door in world.site.doors
        ]
    )
    return np.asarray(factor * by_law)


class Meters:
    def __init__(self, world: World, law: str | float, factor: float) -> None:
        doors, scenario = world.site.doors, world.scenario
        places = world.site.shared("meters", lambda: _places(world.site))
        self.meter_of, self.exit_meter = places["meter_of"], places["exit_meter"]
        self.count, self.reported = len(doors) + 1, sum(door.kind != "neck" for door in doors)

        by_law = capacities(world, law, factor)
        caps = [
            scenario.max_flows.get(d.name, np.inf) if d.kind == "exit" else np.inf for d in doors
        ]
        self.capacity = np.minimum(by_law, caps).clip(min=1e-3)
        interval = np.ceil(TICKS / STEP_SECONDS / self.capacity).clip(max=_LONGEST_INTERVAL)
        slack = (_SAVED_PEOPLE * interval + _SAVED_SECONDS / STEP_SECONDS * TICKS) * (by_law < caps)
        self.interval, self.slack = np.append(1, whole(interval)), np.append(0, whole(slack))

        timed = [
            (meter, world.timetables[door.name])
            for meter, door in enumerate(doors, start=1)
            if door.name in world.timetables and door.kind in ("exit", "door")
        ]
        rows = [(meter, chance(each.available), each.waits) for meter, each in timed]
        self.timetable = np.array(rows, np.int64).reshape(-1, 3)
        steps = [_steps(time) for _, each in timed for time in (each.opens, each.closes)]
        self.gate_steps = np.reshape(steps, (-1, 2, LEVELS)) if timed else NOTHING
        self.last_change = int(self.gate_steps[self.gate_steps < NEVER].max(initial=0))

        self.arguments: dict[str, Ints | int] = {
            **places,
            "reported": self.reported,
            "interval": self.interval,
            "slack": self.slack,
            "timetable": self.timetable,
            "gate_steps": self.gate_steps,
            "gate_times": 2 * len(timed),
            "line": int(places["line_start"][-1]),
            **dict.fromkeys(("gate", "free_at", "in_line", "passed"), self.count),
            **dict.fromkeys(("streak", "busy_meters"), self.count),
            **dict.fromkeys(RECORDS, self.reported),
        }

    def start(self, state: State) -> None:
        runs, gates = len(state.running), len(self.timetable)
        for name in ("gate", "free_at", "streak"):
            state.fields[name] = np.zeros((runs, self.count), np.int64)
        run, gate = np.indices((runs, gates))
        times = np.zeros((2, runs, gates), np.int64)
        for event, word in enumerate(
            state.stream.draw(Purpose.TIMETABLE, run, gate, 0) if gates else ()
        ):
            times[event] = self.gate_steps[
                gate, event, np.searchsorted(level_starts(), word, "right") - 1
            ]
        usable = happens(
            state.stream.draw(Purpose.TIMETABLE, run, gate, 1)[0], self.timetable[:, 1]
        )
        state.fields["gate_times"] = times = np.where(usable, times, NEVER + 1)
        state.fields["last_gate_step"] = np.where(times < NEVER, times + 1, 0).max(
            axis=(0, 2), initial=0
        )

    def set_gates(self, state: State) -> Mask:
        """With both times, the earlier says how it starts. Returns the runs in which any
        changed."""
        (opens, closes), (meter, _, waits) = state.fields["gate_times"], self.timetable.T
        opened, closed = state.step > opens, state.step > closes
        is_open = np.where(
            opens == NEVER, ~closed, np.where(opens < closes, opened & ~closed, opened | ~closed)
        )
        gate = np.select(
            [opens > NEVER, is_open, waits == 0, (opens < NEVER) & ~opened],
            [SHUT, OPEN, SHUT, OPENS_LATER],
            NEVER_OPENS,
        )
        changed = (state.fields["gate"][:, meter] != gate).any(axis=1)
        state.fields["gate"][:, meter] = gate
        return np.asarray(changed)

    def admit(self, state: State, run: Ints, meter: Ints, key: Ints) -> Mask:
        """The highest keys go first. Two who swap have the same key, and so go together."""
        now, free_at = EPOCH + state.step * TICKS, state.fields["free_at"]
        is_idle = free_at[run, meter] + TICKS + self.slack[meter] <= now
        next_free = np.where(is_idle, now - self.slack[meter], free_at[run, meter])
        line = run * self.count + meter
        place = line << 32 | (2**32 - 1 - key)
        order = np.sort(place)
        ahead = np.searchsorted(order, place) - np.searchsorted(order, line << 32)
        passes: Mask = ahead * self.interval[meter] <= now - next_free
        passes &= state.fields["gate"][run, meter] == OPEN

        _, first, passed = np.unique(line[passes], return_index=True, return_counts=True)
        once = np.flatnonzero(passes)[first]
        run, meter, is_idle, next_free = run[once], meter[once], is_idle[once], next_free[once]
        free_at[run, meter] = next_free + passed * self.interval[meter]
        shown = meter <= self.reported
        self._record(state, run[shown], meter[shown], is_idle[shown], passed[shown])
        return passes

    def _record(self, state: State, run: Ints, meter: Ints, is_idle: Mask, passed: Ints) -> None:
        """It is at capacity during a streak of 3 s or more in which it is never idle."""
        people, first, last, full = (state.records[name] for name in RECORDS)
        door, before = (run, meter - 1), state.fields["streak"][run, meter]
        streak = np.where(is_idle, 0, before + state.step - last[door])
        full[door] += (streak >= _STREAK_STEPS) * (streak - before * (before >= _STREAK_STEPS))
        state.fields["streak"][run, meter] = streak
        first[door] = np.where(people[door], first[door], state.step)
        last[door] = state.step
        people[door] += passed


def _steps(time: Distribution | None) -> Ints:
    """By level, the last step before the change."""
    if time is None:
        return np.full(LEVELS, NEVER)
    return whole(np.ceil(table_of([time])[0] / STEP_SECONDS - 1e-9))

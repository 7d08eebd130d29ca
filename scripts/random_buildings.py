"""Runs random buildings in several drawings. None may beat its hand time, and few may differ.

The arguments are the number of buildings (300), and the law of door flow (design).
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from validation.random_buildings import TOLERANCE, Outcome, outcomes

import gpuped


def _outcomes(law: str, seed: int) -> list[Outcome]:
    return list(outcomes(seed, gpuped.Egress(door_flow=law)))  # type: ignore[arg-type]


def main(buildings: str = "300", law: str = "design") -> None:
    with ProcessPoolExecutor() as pool:
        found = [
            each
            for some in pool.map(partial(_outcomes, law), range(int(buildings)))
            for each in some
        ]
    ratios = np.array([each.over_hand for each in found])
    print(
        f"{len(found)} drawings take {ratios.min():.3f} to {ratios.max():.2f} times their hand "
        "time."
    )
    print(f"Those that beat it by over 3 %: {[each for each in found if each.over_hand < 0.97]}")
    for name in dict.fromkeys(each.drawing for each in found if each.drawing != "plain"):
        moved = [
            f"{e.seed}: {e.over_plain - 1:+.1%}" for e in found if e.drawing == name and e.has_moved
        ]
        print(f"{name}: {len(moved)} of {buildings} move by {TOLERANCE:.0%} or more {moved}")


if __name__ == "__main__":
    main(*sys.argv[1:])

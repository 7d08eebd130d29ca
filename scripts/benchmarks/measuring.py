"""What all sections share: taking turns, and printing tables."""

import os
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

PLANS = Path(os.environ.get("GPUPED_PLANS", Path(__file__).parents[3] / "shared" / "plans"))
ROUNDS = 5

Figure = TypeVar("Figure")


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    names = list(header)
    for row in (names, ["---"] * len(names)):
        print("| " + " | ".join(row) + " |")
    for cells in rows:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print()


def in_turns(
    measures: Mapping[str, Callable[[], Figure]], rounds: int = ROUNDS
) -> dict[str, list[Figure]]:
    """Round by round, so that all meet the same changes in the machine's speed."""
    taken = [{name: measure() for name, measure in measures.items()} for _ in range(rounds)]
    return {name: [each[name] for each in taken] for name in measures}


def median_ratio(figures: Sequence[float], others: Sequence[float]) -> float:
    return statistics.median(a / b for a, b in zip(figures, others, strict=True))


def plain(figure: float) -> str:
    """Three significant digits, or all before the point."""
    return (
        f"{figure:,.0f}"
        if figure >= 100
        else f"{figure:#.3g}"
        if figure >= 0.1
        else f"{figure:.2g}"
    )

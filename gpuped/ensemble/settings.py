"""How many runs to do, and with what. Only `seed` has any bearing on a run's outcome."""

from dataclasses import dataclass

from gpuped import checks
from gpuped.backends import ENGINES

MAX_RUNS = 100_000_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    runs: int
    seed: int
    backend: str
    threads: int | None = None
    batch_size: int | None = None

    def __post_init__(self) -> None:
        checks.one_of("backend", self.backend, ["auto", *ENGINES])
        ranges = {"runs": (1, MAX_RUNS), "seed": (0, 2**64 - 1)}
        if self.threads is not None:
            ranges["threads"] = (1, 4096)
        if self.batch_size is not None:
            ranges["batch_size"] = (1, MAX_RUNS)
        for key, (low, high) in ranges.items():
            object.__setattr__(self, key, checks.whole(key, getattr(self, key), low, high))

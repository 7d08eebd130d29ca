"""Which runs to do, and with what. Only `seed` has any bearing on a run's outcome."""

from collections.abc import Sequence
from dataclasses import dataclass

from gpuped import checks
from gpuped.backends import ENGINES
from gpuped.errors import InputError
from gpuped.results.statistics.estimates import CHANCES

MAX_RUNS = 100_000_000
MAX_STUDY_RUNS = 10_000_000_000  # their results would fill terabytes
_WHOLE = {
    "runs": (1, MAX_RUNS),
    "seed": (0, 2**64 - 1),
    "shards": (1, MAX_RUNS),
    "threads": (1, 4096),
    "batch_size": (1, MAX_RUNS),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    runs: int = 1000
    seed: int = 0
    backend: str = "auto"
    threads: int | None = None
    devices: Sequence[int] | None = None
    batch_size: int | None = None
    shard: int = 0
    shards: int = 1
    precision: float | None = None
    statistic: str = "mean"
    record: str | None = None

    def __post_init__(self) -> None:
        checks.one_of("backend", self.backend, ["auto", *ENGINES])
        checks.one_of("statistic", self.statistic, ["mean", "p95", *CHANCES])
        if self.record is not None:
            checks.one_of("record", self.record, ["people"])
        for key, (low, high) in _WHOLE.items():
            if getattr(self, key) is not None or key not in ("threads", "batch_size"):
                self._set(key, checks.whole(key, getattr(self, key), low, high))
        self._set(
            "shard",
            checks.whole(f"shard (of shards={self.shards})", self.shard, 0, self.shards - 1),
        )
        if self.shards > self.runs:
            raise InputError(f"shards={self.shards} is more than runs={self.runs}. Use fewer.")
        if self.precision is not None:
            self._set("precision", checks.real("precision", self.precision, 1e-6, 1))
            checks.one_of("statistic, with precision,", self.statistic, ["mean", "p95"])
            if self.shards > 1:
                raise InputError(
                    "precision cannot be combined with shards, as no shard sees all the runs. "
                    "Remove one of them."
                )
        if self.devices is not None:
            self._check_devices(
                self.devices if isinstance(self.devices, Sequence) else [self.devices]
            )

    def _check_devices(self, devices: Sequence[object]) -> None:
        numbers = tuple(checks.whole("a number in devices", each, 0, 1023) for each in devices)
        if not numbers or len(set(numbers)) < len(numbers):
            raise checks.refusal("devices", self.devices, "a list of GPUs, each once, as in [0,1]")
        if self.backend not in ("auto", "cuda"):
            raise InputError(
                f"devices names GPUs, which backend={self.backend} has none of. Remove it."
            )
        self._set("devices", numbers)

    def _set(self, key: str, value: object) -> None:
        object.__setattr__(self, key, value)

    @property
    def own_runs(self) -> range:
        """The shard's slice of the runs."""
        start, stop = (self.runs * edge // self.shards for edge in (self.shard, self.shard + 1))
        return range(start, stop)

"""Which values to try next, in looking for the one that is just enough."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpuped import checks
from gpuped.errors import InputError
from gpuped.results.statistics.estimates import CHANCES, QUANTILES, runs_needed
from gpuped.results.statistics.finding import Trial, bracket
from gpuped.scenario import values
from gpuped.scenario.kinds import Whole
from gpuped.study.requests import Request
from gpuped.study.sampling import check_key, kind_of
from gpuped.units import LENGTH, TIME

_FIRST_VALUES = 9


class Search:
    """An even scan of the range, which shows whether the answer is monotone, and then bisection."""

    def __init__(self, request: Request, find: Mapping[str, object], limit: object) -> None:
        settings = request.settings
        if len(find) != 1:
            raise InputError(
                f"find takes one key, and has {len(find)}. For several, let an optimiser call "
                f"gpuped.simulate."
            )
        if limit is None:
            raise InputError(
                "find needs a limit: seconds, or with statistic=exposure or incapacitation a "
                "probability."
            )
        if settings.shards > 1 or settings.precision:
            raise InputError("find cannot be combined with shards or precision. Remove them.")
        self._request, ((self.key, ends),) = request, find.items()
        check_key("find", self.key)
        kind = kind_of(self.key, request.model)
        low, high = values.reals(f"find.{self.key}", ends, 2, "[low, high]", kind.units)
        if low >= high:
            raise checks.refusal(f"find.{self.key}", ends, "[low, high], with low below high")
        is_chance = settings.statistic in CHANCES
        self.limit = values.real(
            "limit", limit, 1e-6, 1 if is_chance else 1e6, None if is_chance else TIME
        )
        needed = (
            runs_needed(1 - min(self.limit, 0.5))
            if is_chance
            else runs_needed(QUANTILES["p95"])
            if settings.statistic == "p95"
            else 2
        )
        if settings.runs < needed:
            raise InputError(
                f"runs is {settings.runs}, too few to show with confidence that "
                f"{settings.statistic} is within the limit. It takes {needed}."
            )
        self._digits = 2 if kind.units is LENGTH else max(2 - math.floor(math.log10(high - low)), 0)
        self._digits = 0 if isinstance(kind, Whole) else self._digits
        self._first = sorted(
            {self._rounded(each) for each in np.linspace(low, high, _FIRST_VALUES)}
        )
        self.question: dict[str, Any] = {"find": {self.key: [low, high]}, "limit": self.limit}

    def _rounded(self, value: float) -> float:
        return round(float(value), self._digits) if self._digits else round(value)

    def next_requests(self, trials: Sequence[Trial]) -> list[Request]:
        wanted = [] if trials else self._first
        if trials and (ends := bracket(trials, self.limit)):
            middle = self._rounded((ends[0].value + ends[1].value) / 2)
            if all(middle != end.value for end in ends):
                wanted = [middle]
        return [self.request_for(value) for value in wanted]

    def request_for(self, value: object) -> Request:
        return self._request.with_value(self.key, value)

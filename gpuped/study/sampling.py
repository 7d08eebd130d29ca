"""Uncertain inputs: a point for each sample of a scrambled Sobol sequence."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import yaml

from gpuped import checks
from gpuped.arrays import Reals
from gpuped.errors import InputError
from gpuped.models import is_default, model_classes
from gpuped.models.common.base import Model
from gpuped.resources import CONF
from gpuped.scenario.distributions import parse_distribution
from gpuped.scenario.kinds import Real, Whole
from gpuped.scenario.schema import kind_at
from gpuped.scenario.values import as_numbers
from gpuped.study.requests import MAX_POINTS, Request, label_of

DEFAULT_SAMPLES = 256
_NO_LIMIT = 1e9


def kind_of(key: str, model: object) -> Real:
    """Return what a scenario or model key declares about its numbers."""
    section, _, inner = key.partition(".")
    kinds = [kind_at(inner)]
    if section == "model":
        classes = [type(model)] if isinstance(model, Model) else model_classes().values()
        kinds = [each._declared(inner).get("kind") for each in classes]
    return next((each for each in kinds if isinstance(each, Real)), Real(-_NO_LIMIT, _NO_LIMIT))


def check_key(prefix: str, key: str) -> None:
    if key.partition(".")[0] not in ("scenario", "model"):
        raise InputError(
            f"{prefix}.{key} is no key of the scenario or the model. Write {prefix}.scenario.KEY "
            f"or {prefix}.model.KEY."
        )


def sampled(
    request: Request, vary: Mapping[str, object] | str, samples: object
) -> tuple[list[Request], dict[str, Any]]:
    """Return a request for each sample, and what the file keeps of `vary`.

    More samples extend fewer.
    """
    from scipy.stats import qmc

    if isinstance(vary, str):
        sets = {path.stem: path for path in (CONF / "vary").glob("*.yaml")}
        request = replace(request, model=vary) if is_default(request.model) else request
        vary = dict(
            yaml.safe_load(sets[checks.one_of("vary", vary, sets)].read_text("utf-8"))["vary"]
        )
    count = checks.whole("samples", DEFAULT_SAMPLES if samples is None else samples, 2, MAX_POINTS)
    with warnings.catch_warnings(
        action="ignore", category=UserWarning
    ):  # of a count that is no power of 2
        shares = qmc.Sobol(len(vary), seed=request.settings.seed).random(count)
    requests, given = [request] * count, {}
    for key, column in zip(vary, shares.T, strict=True):
        check_key("vary", key)
        given[key], values = _drawn(key, vary[key], kind_of(key, request.model), column)
        requests = [
            each.with_value(key, value) for each, value in zip(requests, values, strict=True)
        ]
    return requests, {"vary": given}


def _drawn(key: str, given: object, kind: Real, shares: Reals) -> tuple[object, list[Any]]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, Sequence) and not isinstance(given, str) and len(given) > 1:
        choices = [as_numbers(each) if key.startswith("model.") else each for each in given]
        choices = [
            {"true": True, "false": False}.get(c, c) if isinstance(c, str) else c for c in choices
        ]
        return [label_of(key, each) for each in choices], [
            choices[int(share * len(choices))] for share in shares
        ]
    if not isinstance(given, Mapping):
        raise checks.refusal(
            f"vary.{key}", given, "a distribution, as in {uniform: [50, 150]}, or a list of choices"
        )
    # A normal distribution is cut off at 0, unless the key takes negative values.
    low = min(kind.low, 0)
    distribution = parse_distribution(f"vary.{key}", given, low, _NO_LIMIT, kind.units)
    shares = shares.clip(1e-9, 1 - 1e-9)
    if isinstance(kind, Whole):
        return distribution.content(), [
            math.floor(value + 0.5) for value in distribution.quantiles(shares)
        ]
    return distribution.content(), [
        float(f"{value:.6g}") for value in distribution.quantiles(shares)
    ]

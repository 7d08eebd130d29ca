"""The points that a user asks for, from a configuration and the keys to scan."""

import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from gpuped import checks
from gpuped.errors import InputError
from gpuped.models import DEFAULT_MODEL, changes_to, default_for, is_default, make_model
from gpuped.models.common.base import Model
from gpuped.point import Point
from gpuped.scenario.loading import ScenarioSource, blaming, bundled_names, load_scenario
from gpuped.scenario.python_values import plain
from gpuped.scenario.schema import NOTHING_BLOCKED, Scenario
from gpuped.scenario.values import as_numbers
from gpuped.space.losses import each_loss
from gpuped.space.site import Site
from gpuped.space.world import Worlds
from gpuped.study.point_lists import read_points
from gpuped.study.settings import Settings

MAX_POINTS = 100_000
_SCANNED_SETTINGS = ("seed", "runs")


@dataclass(frozen=True, kw_only=True)
class Request:
    """One point as it was asked for, not yet checked."""

    scenario: ScenarioSource
    overrides: Mapping[str, object]
    model: object
    """A model object, or a name."""
    parameters: Mapping[str, object]
    """Those that the user gave, and so hold for any model of a scan."""
    defaults: Mapping[str, object] = field(default_factory=dict)
    """Those that came with this model."""
    settings: Settings
    labels: Mapping[str, Any] = field(default_factory=dict)

    def read_scenario(self, scenarios: dict[str, Scenario]) -> Scenario:
        """Read its scenario, unless `scenarios` holds it already."""
        key = repr((self.scenario, self.overrides))
        if key not in scenarios:
            scenarios[key] = load_scenario(self.scenario, self.overrides)
        return scenarios[key]

    def point(self, scenario: Scenario, default_model: str, worlds: Worlds | None = None) -> Point:
        given, defaults = self.model, self.defaults
        if is_default(given) and default_model != DEFAULT_MODEL:
            given, defaults = default_model, changes_to(DEFAULT_MODEL, defaults)
        model = make_model(given, {**defaults, **self.parameters})
        return Point(scenario, model, self.settings.seed, worlds, bool(self.settings.record))

    def point_alone(self) -> Point:
        scenario = self.read_scenario({})
        return self.point(scenario, default_for([scenario]))

    @property
    def has_own_plan(self) -> bool:
        return self.scenario not in bundled_names() or "plan" in self.overrides

    def with_value(self, key: str, value: Any) -> "Request":
        value = plain(value)
        request = replace(self, labels={**self.labels, key: label_of(key, value)})
        section, _, inner = key.partition(".")
        if key == "scenario":
            return replace(request, scenario=value)
        if key == "model":
            parameters = {**_changes_in(self.model), **self.parameters}
            return replace(request, model=value, parameters=parameters, defaults={})
        if section == "scenario":
            return replace(request, overrides={**self.overrides, inner: value})
        if section == "model":
            return replace(request, parameters={**self.parameters, inner: value})
        checks.known_keys("scan.", [key], ("model", "scenario", *_SCANNED_SETTINGS))
        return replace(request, settings=replace(self.settings, **{key: value}))


def _changes_in(model: object) -> dict[str, object]:
    """Return the parameters that the user has set on a model object."""
    own = fields(model) if isinstance(model, Model) else ()
    return {f.name: getattr(model, f.name) for f in own if getattr(model, f.name) != f.default}


@dataclass(frozen=True, kw_only=True)
class Question:
    """What is asked beyond the points themselves."""

    vary: Mapping[str, object] | str | None = None
    samples: object = None
    find: Mapping[str, object] | None = None
    limit: object = None

    def check(self, requests: Sequence[Request]) -> None:
        for key, needs in (("samples", "vary"), ("limit", "find")):
            if getattr(self, key) is not None and not getattr(self, needs):
                raise InputError(
                    f"{key} has no meaning without {needs}. Add +{needs}.KEY=, or remove it."
                )
        if bool(self.vary) + bool(self.find) + (len(requests) > 1) > 1:
            raise InputError(
                "one file holds a sweep, or vary, or find. Give each swept value a file of its "
                "own, as in 'output=part${hydra:job.num}.h5'."
            )
        if not isinstance(self.vary or {}, Mapping | str) or not isinstance(
            self.find or {}, Mapping
        ):
            raise InputError("vary and find are mappings, with a key of the scenario or the model.")


NO_QUESTION = Question()


def label_of(key: str, value: object) -> Any:
    """Turn a swept value into plain data."""
    data = json.loads(json.dumps(value, default=str))
    return as_numbers(data) if key.startswith("scenario.") else data


def scanned(request: Request, scan: Mapping[str, object], points: object = None) -> list[Request]:
    """Make a request for each of `points`, and for every combination of the scanned values."""
    if points is None:
        return _combinations(request, scan)
    rows, requests = read_points(points), list[Request]()
    keys = dict.fromkeys(key for row in rows for key in row)
    if twice := [key for key in keys if key in request.labels or key in scan]:
        raise InputError(f"{twice[0]} is in points, and is swept too. Give its values once.")
    for row in rows:
        own = replace(request, labels={**request.labels, **keys})
        for key in sorted(row, key=lambda key: key != "model"):
            if key.partition(".")[0] not in ("model", "scenario"):
                checks.known_keys("points.", [key], ("model", "scenario", *_SCANNED_SETTINGS))
            own = own.with_value(key, row[key])
        requests += _combinations(own, scan)
        if len(requests) > MAX_POINTS:
            raise InputError(f"there are more points than the {MAX_POINTS:,} that a file holds.")
    return requests


def _each_loss(request: Request) -> list[str]:
    scenario = request.with_value("scenario.blocked", NOTHING_BLOCKED).read_scenario({})
    with blaming(scenario.source):
        return [NOTHING_BLOCKED, *each_loss(scenario, Site(scenario, true_widths=True))]


def _combinations(request: Request, scan: Mapping[str, object]) -> list[Request]:
    """The last key changes fastest."""
    axes = []
    for key, given in scan.items():
        values = given.tolist() if isinstance(given, np.ndarray) else given
        if key == "scenario.blocked" and values in ("each", ["each"]):
            values = _each_loss(request)
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise checks.refusal(f"scan.{key}", given, "a list of values, as in [0,0.5,1]")
        if key in request.labels:
            raise InputError(f"{key} is both swept and scanned. Give its values once.")
        axes.append([value.item() if isinstance(value, np.generic) else value for value in values])
    if (points := int(np.prod([len(axis) for axis in axes], dtype=float))) > MAX_POINTS:
        raise InputError(f"the scan has {points:,} points, and a file holds {MAX_POINTS:,}.")
    requests = []
    for combination in itertools.product(*axes):
        requests.append(request)
        for key, value in zip(scan, combination, strict=True):
            requests[-1] = requests[-1].with_value(key, value)
    return requests

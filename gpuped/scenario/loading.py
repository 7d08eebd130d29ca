"""From a bundled name, a path or a mapping, with overrides, to a `Scenario`."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from gpuped import checks
from gpuped.errors import InputError
from gpuped.resources import SCENARIOS
from gpuped.scenario.files import parse_yaml, read_text
from gpuped.scenario.plans import Plan, is_inline_plan, parse_plan
from gpuped.scenario.schema import KEYS, Scenario, build_scenario
from gpuped.scenario.values import is_null, section

ScenarioSource = str | os.PathLike[str] | Mapping[str, object]


def bundled_names() -> list[str]:
    return sorted(path.stem for path in SCENARIOS.glob("*.yaml"))


def load_scenario(given: ScenarioSource, overrides: Mapping[str, object] | None = None) -> Scenario:
    """`overrides` maps dotted keys, such as `groups.staff.count`, to their new values."""
    source, folder, content = _locate(given)
    with blaming(source):
        values = section("", content, KEYS)
        for key, value in (overrides or {}).items():
            values = _with_override(values, key.split("."), value, key)
        values = section("", values, KEYS)
        if overrides and "plan" in overrides:
            folder = Path()
        return build_scenario(source, _load_plan(values.get("plan"), folder), values)


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Put the scenario's name in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        message = str(error)
        raise InputError(
            message if message.startswith(source) else f"{source}: {message}"
        ) from None


def _locate(given: ScenarioSource) -> tuple[str, Path, object]:
    """The scenario's name, the folder that its paths start from, and its values."""
    if isinstance(given, Mapping):
        return "scenario", Path(), given
    if not isinstance(given, str | os.PathLike):
        raise checks.refusal("scenario", given, "a bundled name, a path or a mapping")
    name = os.fspath(given)
    if isinstance(given, str) and is_inline_plan(given):
        return "scenario", Path(), {"plan": given}
    bundled = bundled_names()
    path = SCENARIOS / f"{name}.yaml" if name in bundled else Path(os.path.expanduser(name))
    if not os.path.exists(path):
        raise InputError(
            f"scenario {name} is neither a file nor a bundled name. {checks.suggest(name, bundled)}"
        )
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return name, path.parent, parse_yaml(read_text(path), name)
    return name, Path(), {"plan": path}


def _with_override(
    values: Mapping[str, object], path: list[str], value: object, key: str
) -> dict[str, object]:
    # Copies on the way down: YAML aliases, and the caller's own mapping, share their parts.
    values = {str(name): entry for name, entry in values.items()}
    name, rest = path[0], path[1:]
    if rest:
        inner = values.get(name) or {}
        if not isinstance(inner, Mapping):
            raise InputError(f"cannot set {key}, as {name} has no keys. Set {name} as a whole.")
        # A misspelt name must not add a second crowd to the one that was meant.
        if values and name not in values and key == ".".join(["groups", *path]):
            raise InputError(
                f"cannot set {key}: there is no group {name}. {checks.suggest(name, values)} "
                f"To add one, set groups.{name}={{count: 10}}."
            )
        value = _with_override(inner, rest, value, key)
    elif is_null(value) and name not in values and key.count(".") == 1:
        raise InputError(f"cannot remove {key}: there is none. {checks.suggest(name, values)}")
    return values | {name: value}


def _load_plan(plan: object, folder: Path) -> Plan:
    if isinstance(plan, str) and is_inline_plan(plan):
        return parse_plan(plan, "plan")
    if not isinstance(plan, str | os.PathLike) or not plan:
        raise checks.refusal("plan", plan, "a path, a WKT text or a text map")
    path = folder / os.path.expanduser(plan)
    return parse_plan(read_text(path), str(path))

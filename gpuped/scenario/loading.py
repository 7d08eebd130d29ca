"""From a bundled name, a path or a mapping, with overrides, to a `Scenario`."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

from gpuped import checks
from gpuped.errors import InputError, collecting, warn
from gpuped.resources import SCENARIOS
from gpuped.scenario import ifc
from gpuped.scenario.files import MAX_SCENARIO_BYTES, parse_yaml, read_text
from gpuped.scenario.formats import is_inline_plan
from gpuped.scenario.python_values import plain
from gpuped.scenario.schema import KEYS, Scenario, build_scenario
from gpuped.scenario.values import is_null, section

ScenarioSource = str | os.PathLike[str] | Mapping[str, object]


@cache
def bundled_names() -> list[str]:
    return sorted(path.stem for path in SCENARIOS.glob("*.yaml"))


def load_scenario(given: ScenarioSource, overrides: Mapping[str, object] | None = None) -> Scenario:
    """Read and check a scenario.

    `overrides` gives new values for keys such as `groups.staff.count`.
    """
    with collecting() as warnings:
        scenario = _load(given, overrides)
    return replace(scenario, warnings=tuple(warnings))


def _load(given: ScenarioSource, overrides: Mapping[str, object] | None) -> Scenario:
    source, folder, values = plain_values(given, overrides or {})
    with blaming(source):
        return build_scenario(source, folder, values)


def plain_values(
    given: ScenarioSource, overrides: Mapping[str, object]
) -> tuple[str, Path, dict[str, object]]:
    """Return what `_locate` does, with any building model read and the overrides in place."""
    source, folder, content = _locate(plain(given))
    if content is None:
        raise InputError(f"{source} is empty. A scenario needs a plan, exits and groups.")
    with blaming(source):
        values, changes = section("", content, KEYS), dict(plain(overrides))
        if "plan" in changes:
            values["plan"] = _from_here("plan", changes.pop("plan"), folder)
        if ifc.is_model(plan := values.get("plan")):
            leave_out = changes.pop("leave_out", values.get("leave_out"))
            model = ifc.read_model(plan, folder, None if is_null(leave_out) else leave_out)
            values = ifc.amended(model, values)
        for key, value in changes.items():
            values = _with_override(values, key.split("."), _from_here(key, value, folder), key)
        if ifc.is_model(plan) and not values.get("exits"):
            warn(ifc.without_exits(values))
        return source, folder, section("", values, KEYS)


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
    """Return the scenario's name, the folder that its paths start from, and its values."""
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
        return name, path.parent, parse_yaml(read_text(path, MAX_SCENARIO_BYTES), name)
    return name, Path(), {"plan": path}


def _from_here(key: str, value: object, folder: Path) -> object:
    """Make a path in an override start from the working folder, and not from the scenario's."""
    if key == "plan" and isinstance(value, list | tuple):
        return [_from_here(key, each, folder) for each in value]
    is_path = key.rpartition(".")[2] in ("plan", "fds", "positions") and isinstance(
        value, str | os.PathLike
    )
    if not is_path or folder == Path() or is_null(value) or not value or is_inline_plan(str(value)):
        return value
    return Path.cwd() / str(value)


def _with_override(
    values: Mapping[str, object], path: list[str], value: object, key: str
) -> dict[str, object]:
    # Copies on the way down: YAML aliases, and the caller's own mapping, share their parts.
    values = {str(name): entry for name, entry in values.items()}
    # A name may hold dots itself.
    length = next((n for n in range(len(path), 1, -1) if ".".join(path[:n]) in values), 1)
    name, rest = ".".join(path[:length]), path[length:]
    if rest:
        inner = values.get(name) or {}
        for kind, place in (("exits", "area"), ("doors", "line")):
            if not isinstance(inner, Mapping) and key == ".".join([kind, *path]):
                inner = {place: inner}
        if isinstance(inner, list) and name == "via" and rest[0] in map(str, range(len(inner))):
            changed = _with_override(
                {str(nth): each for nth, each in enumerate(inner)}, rest, value, key
            )
            return values | {name: [each for each in changed.values() if not is_null(each)]}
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

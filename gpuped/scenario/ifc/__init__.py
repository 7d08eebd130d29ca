"""Building models. One is read into the plain keys `floors`, `stairs`, `exits` and `doors`."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpuped import checks
from gpuped.cache import cached_arrays
from gpuped.errors import InputError, warn
from gpuped.scenario.files import IFC_SUFFIXES, check_file
from gpuped.scenario.formats import find_file
from gpuped.scenario.values import is_null, names, section

MAX_MODEL_BYTES = 500_000_000
_PLACES = {"exits": "area", "doors": "line", "floors": "plan", "stairs": None}


def is_model(plan: object) -> bool:
    """Say whether a scenario's `plan` is an IFC file, or a list of files."""
    return isinstance(plan, list | tuple) or str(plan).lower().endswith(IFC_SUFFIXES)


def read_model(plan: object, folder: Path, leave_out: object) -> dict[str, Any]:
    """Read a building. The result is cached by the files' content, with all that is said of it."""
    files = plan if isinstance(plan, list | tuple) else [plan]
    if not files or not all(str(each).lower().endswith(IFC_SUFFIXES) for each in files):
        raise checks.refusal("plan", plan, "one plan, or a list of IFC files")
    paths = [find_file(folder, str(each)) for each in files]
    patterns = names("leave_out", leave_out, "IFC classes or names") if leave_out else ()
    digest = hashlib.sha256(json.dumps(patterns).encode())
    for path in (*paths, *sorted(Path(__file__).parent.glob("*.py"))):
        check_file(path, MAX_MODEL_BYTES if path in paths else 10**6)
        try:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None

    def read() -> tuple[Any]:
        from gpuped.scenario.ifc.building import Building

        building = Building(paths, MAX_MODEL_BYTES, patterns)
        text = json.dumps([building.as_keys(), list(dict.fromkeys(building.remarks))])
        return (np.frombuffer(text.encode(), np.uint8),)

    values, remarks = json.loads(cached_arrays(digest.hexdigest()[:32], read)[0].tobytes())
    for remark in remarks:
        warn(f"{paths[0]}: {remark}")
    return dict(values)


def amended(model: Mapping[str, Any], given: Mapping[str, object]) -> dict[str, object]:
    """Return the model's keys, with the scenario's own changes, additions and removals."""
    values = {
        **model,
        **{key: value for key, value in given.items() if key not in ("plan", "leave_out")},
    }
    for key, place in _PLACES.items():
        entries, own = dict(model.get(key, {})), given.get(key) or {}
        section(key, own)
        for name, entry in ((str(name), entry) for name, entry in dict(own).items()):  # type: ignore[call-overload]
            if is_null(entry) and name not in entries:
                raise InputError(
                    f"cannot remove {key}.{name}: there is none. {checks.suggest(name, entries)}"
                )
            if name in entries and not is_null(entry):
                entry = entries[name] | dict(
                    entry if isinstance(entry, Mapping) else {place: entry}
                )
            entries[name] = entry
        values[key] = {name: entry for name, entry in entries.items() if not is_null(entry)}
    return values


def without_exits(values: Mapping[str, Any]) -> str:
    """Say what a model lacks that has no exit."""
    lack = "outer door at the height of the ground" if values.get("doors") else "doors"
    floors = [name for name, floor in values["floors"].items() if not floor.get("landing")]
    return (
        f"the building model has no {lack}, and so no exit. Give the file with its doors under "
        "plan "
        "too, or add exits: {main: {floor: NAME, area: [x0, y0, x1, y1]}}. Its floors are "
        f"{', '.join(floors)}."
    )

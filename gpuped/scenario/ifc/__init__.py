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
from gpuped.scenario.files import check_file
from gpuped.scenario.values import is_null, section

MAX_MODEL_BYTES = 500_000_000
_PLACES = {"exits": "area", "doors": "line", "floors": "plan", "stairs": None}


def read_model(path: Path) -> dict[str, Any]:
    """What it gives is cached by its content, with what there is to say about it."""
    check_file(path, MAX_MODEL_BYTES)
    digest = hashlib.sha256()
    for each in (path, *sorted(Path(__file__).parent.glob("*.py"))):
        try:
            with each.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None

    def read() -> tuple[Any]:
        from gpuped.scenario.ifc.building import building_of

        return (np.frombuffer(json.dumps(building_of(path, MAX_MODEL_BYTES)).encode(), np.uint8),)

    values, remarks = json.loads(cached_arrays(digest.hexdigest()[:32], read)[0].tobytes())
    for remark in remarks:
        warn(f"{path}: {remark}")
    return dict(values)


def amended(model: Mapping[str, Any], given: Mapping[str, object]) -> dict[str, object]:
    """The model's keys, with the scenario's own changes, additions and removals."""
    values = {**model, **{key: value for key, value in given.items() if key != "plan"}}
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

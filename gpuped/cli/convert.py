"""`gpuped convert`: a building model as a plain scenario with WKT plans."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from gpuped.errors import InputError
from gpuped.report.files import replacing
from gpuped.scenario.ifc.elements import unique
from gpuped.scenario.loading import plain_values
from gpuped.scenario.wkt import is_wkt


def convert(name: str, folder: Path) -> None:
    values: dict[str, Any] = json.loads(json.dumps(plain_values(name, {})[2], default=str))
    floors = {
        key: floor
        for key, floor in values.get("floors", {}).items()
        if is_wkt(str(floor.get("plan")))
    }
    if not floors:
        raise InputError(
            f"{name} is no IFC model, and has none as its plan. There is nothing to convert."
        )
    files, stems = (
        {},
        unique(re.sub(r"\W+", "_", key).strip("_").lower()[:80] or "floor" for key in floors),
    )
    for floor, stem in zip(floors.values(), stems, strict=True):
        files[f"{stem}.wkt"], floor["plan"] = floor["plan"] + "\n", f"{stem}.wkt"
    files["scenario.yaml"] = yaml.safe_dump(
        values, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )
    for path in (folder / each for each in files):
        if path.is_file() and path.read_text("utf-8", "replace") != files[path.name]:
            raise InputError(f"{path} exists, and may hold your changes. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make {folder}: {error.strerror}. Choose another folder."
        ) from None
    for file, text in files.items():
        with replacing(folder / file) as draft:
            draft.write_text(text, "utf-8")
    print(f"scenario: {folder / 'scenario.yaml'}, with {len(floors)} plans")

"""A scenario's plan as one HTML page to measure and draw on. preview.js reads what is packed
here."""

from typing import Any

import numpy as np
import shapely

from gpuped.report.figures.panels import Panels, storey_of
from gpuped.report.figures.style import ORANGE
from gpuped.report.marks import COLOURS, Mark, marks_by_storey
from gpuped.report.replay.viewer import rings_of, viewer_page
from gpuped.scenario.schema import Scenario
from gpuped.space.site import Site


def preview_page(scenario: Scenario, site: Site | None, floor: str | None, problem: str) -> str:
    Panels(scenario, floor)  # refuses a floor that there is not
    floors, storeys = {each.name: each for each in scenario.floors}, storey_of(scenario)
    shapes = {name: each.in_polygons(scenario.cell_size).shape for name, each in floors.items()}
    shapes |= {layer.name: layer.floor for layer in site.layers} if site else {}
    origin = shapely.total_bounds(list(shapes.values()))[:2]
    marks = marks_by_storey(scenario, site)
    names = sorted(marks, key=lambda name: floors[name].elevation)

    def packed(mark: Mark) -> dict[str, Any]:
        width = f", {mark.width:.2f} m" if mark.width else ""
        return {
            "kind": mark.kind,
            "name": mark.name,
            "text": f"{mark.kind} {mark.name}{width}",
            "rings": rings_of(mark.shape, origin),
            "isArea": mark.shape.area > 0,
            "isThin": mark.shape.area < 0.1 * mark.shape.length,
        }

    def sealed(name: str) -> list[list[float]]:
        if not site or not site.exits.names:
            return []
        cells = site.by_name[name].cells
        is_sealed = ~np.isin(site.parts[cells], site.parts[site.exits.number >= 0])
        return list((site.grid.centres[cells][is_sealed] - origin).round(3).tolist())

    data = {
        "origin": origin.tolist(),
        "cellSize": scenario.cell_size,
        "problem": problem,
        "colours": {
            k: c
            for k, c in COLOURS.items()
            if any(m.kind == k for own in marks.values() for m in own)
        },
        "sealedColour": ORANGE,
        "firstFloor": 0 if floor is None else names.index(floor),
        "floors": [
            {
                "name": name,
                "unit": floors[name].drawing.unit,
                "shapes": [
                    {"rings": rings_of(shapes[layer], origin)}
                    for layer in dict.fromkeys([name, *shapes])
                    if storeys[layer] == name
                ],
                "marks": list(map(packed, marks[name])),
                "sealed": sealed(name),
            }
            for name in names
        ],
    }
    return viewer_page(f"Preview of {scenario.source}", "preview", data)

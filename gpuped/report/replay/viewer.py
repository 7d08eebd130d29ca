"""The frame of the pages that show a plan on a canvas: the player and the preview."""

import json
from collections.abc import Mapping
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from gpuped.arrays import Reals
from gpuped.report.html.markup import Markup, asset, document, tag


def rings_of(shape: BaseGeometry, origin: Reals) -> list[Any]:
    """Return the rings of an area, or a line. Their points count from `origin`."""
    lines = shapely.get_rings(shapely.get_parts(shape)) if shape.area else [shape]
    return [(shapely.get_coordinates(line) - origin).round(4).tolist() for line in lines]


def viewer_page(title: str, name: str, data: Mapping[str, Any]) -> str:
    """Make a page of NAME.html and NAME.js, which finds `data` in the element `run`."""
    text = json.dumps(data).replace("<", "\\u003c")
    body = [
        tag("h1", title),
        Markup(asset(f"replay/{name}.html")),
        Markup(f'<script type="application/json" id="run">{text}</script>'),
    ]
    script = asset("replay/view.js") + asset(f"replay/{name}.js")
    return document(title, body, asset("replay/player.css"), script)

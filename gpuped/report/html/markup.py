"""HTML in which plain strings are always text."""

import base64
import hashlib
import html
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpuped.report.figures.fonts import needs_a_browser


class Markup(str):
    """A text that is HTML already, and is not escaped again."""


def join(parts: Iterable[str]) -> Markup:
    return Markup(
        "".join(part if isinstance(part, Markup) else html.escape(part) for part in parts)
    )


def tag(name: str, *parts: str, style: str = "") -> Markup:
    attribute = f' class="{style}"' if style else ""
    return Markup(f"<{name}{attribute}>{join(parts)}</{name}>")


def table(rows: Sequence[Sequence[str]], *, has_header: bool = True, wraps: bool = False) -> Markup:
    def row(cells: Sequence[str], kind: str) -> Markup:
        return tag("tr", *(tag(kind, cell) for cell in cells))

    head = tag("thead", row(rows[0], "th")) if has_header else ""
    body = tag("tbody", *(row(cells, "td") for cells in rows[has_header:]))
    style = ("words" if wraps else "") if has_header else "facts"
    return tag("div", tag("table", head, body, style=style), style="scroll")


def picture(data: bytes, kind: str, title: str, caption: str) -> Markup:
    source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    image = Markup(f'<img alt="{html.escape(title)}" src="{source}">')
    return tag("figure", image, tag("figcaption", tag("b", f"{title}. "), caption))


def figure(
    draw: Callable[[Axes], object], title: str, caption: str, size: tuple[float, float] = (5, 3.3)
) -> Markup:
    data = io.BytesIO()
    with (
        rc_context({"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": ""}),
        warnings.catch_warnings(),
    ):
        drawing = Figure(figsize=size, layout="constrained")
        draw(drawing.subplots())
        # In SVG, the reader's browser draws the text with its own fonts.
        kind = "svg" if needs_a_browser(drawing) else "png"
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawing.savefig(
            data,
            format=kind,
            dpi=170,
            bbox_inches="tight",
            metadata={"Date": None} if kind == "svg" else {},
        )
    return picture(data.getvalue(), "svg+xml" if kind == "svg" else kind, title, caption)


def document(title: str, body: Iterable[str], style: str, script: str = "") -> str:
    """Make a whole page. Its policy lets it load nothing, and run no script but this one."""
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    if script:
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy += f"; script-src 'sha256-{digest}'"
    meta = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    )
    head = tag("head", meta, tag("title", title), tag("style", Markup(style)))
    page = join([head, tag("body", *body, script and tag("script", Markup(script)))])
    return f'<!doctype html>\n<html lang="en">{page}</html>\n'


def asset(name: str) -> str:
    """Read a style sheet or a script, by its path within `gpuped/report`."""
    return (Path(__file__).parents[1] / name).read_text("utf-8")

"""How results show themselves in Jupyter."""

import html
from typing import Any

import numpy as np

from gpuped.arrays import Reals

_BARS, _WIDTH, _HEIGHT = 30, 360, 90


def as_html(text: str, seconds: Reals | None = None) -> str:
    """Return a text as it is printed, with a histogram of the finished runs' times above it."""
    finished = np.zeros(0) if seconds is None else seconds[np.isfinite(seconds)]
    chart = _histogram(finished) if len(finished) > 1 else ""
    return f"{chart}<pre>{html.escape(text)}</pre>"


def _histogram(seconds: Reals) -> str:
    counts, edges = np.histogram(seconds, min(_BARS, len(np.unique(seconds))))
    width = _WIDTH / len(counts)
    bars = (
        f'<rect x="{nth * width:.1f}" y="{_HEIGHT - height:.1f}" width="{width - 1:.1f}" '
        f'height="{height:.1f}" fill="#0072b2"/>'
        for nth, height in enumerate(counts * _HEIGHT / counts.max())
    )
    ends = (
        f'<text x="{x}" y="{_HEIGHT + 14}" text-anchor="{anchor}">{edge:.1f} s</text>'
        for x, anchor, edge in ((0, "start", edges[0]), (_WIDTH, "end", edges[-1]))
    )
    style = 'font-size="12" fill="currentColor"'
    return f'<svg width="{_WIDTH}" height="{_HEIGHT + 18}" {style}>{"".join([*bars, *ends])}</svg>'


class ShownComparison(dict[str, Any]):
    """A plain dictionary, which a notebook shows as a table."""

    text = ""

    def _repr_html_(self) -> str:
        return as_html(self.text)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

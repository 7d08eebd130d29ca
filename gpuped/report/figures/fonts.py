"""Names in scripts that matplotlib's own font lacks, or that it cannot join up."""

import unicodedata
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


@cache
def _letters_of(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        return frozenset(font_manager.get_font(path).get_charmap())
    return frozenset()


def _usual() -> str:
    return str(font_manager.findfont("DejaVu Sans"))


@cache
def font_for(text: str) -> str | None:
    """Return the path of a font that has all of a text's letters, if this machine has one."""
    letters = {ord(each) for each in text if not each.isspace()}
    if letters <= _letters_of(_usual()):
        return _usual()
    return next(
        (p for p in sorted(font_manager.findSystemFonts()) if letters <= _letters_of(p)), None
    )


def needs_a_browser(figure: Figure) -> bool:
    """Say whether a figure has a text that only a browser is sure to draw well."""
    texts = "".join(each.get_text() for each in figure.findobj(Text))
    is_right_to_left = any(unicodedata.bidirectional(each) in ("R", "AL") for each in set(texts))
    return is_right_to_left or not {ord(e) for e in texts if not e.isspace()} <= _letters_of(
        _usual()
    )


def choose_fonts(figure: Figure) -> list[str]:
    """Give each text a font that has its letters. Return the texts for which there is none."""
    missing = []
    for each in figure.findobj(Text):
        if not (path := font_for(each.get_text())):
            missing.append(each.get_text())
        elif path != _usual():
            each.set_fontproperties(
                font_manager.FontProperties(fname=path, size=each.get_fontsize())
            )
    return missing

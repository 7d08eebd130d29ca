"""What the symbols of a grid, or the colours of an image, stand for."""

from collections.abc import Iterator, Mapping

from gpuped import checks

WALL, FLOOR, EXIT, PERSON, START, INFLOW = range(6)
MEANINGS = ("wall", "floor", "exit", "person", "start", "inflow")


def entries(legend: object) -> Iterator[tuple[object, int]]:
    """Yield each symbol and its meaning. Both `W: wall` and `wall: [W, X]` are understood."""
    if legend is None:
        return
    if not isinstance(legend, Mapping):
        raise checks.refusal("legend", legend, "a mapping, as in {W: wall, _: floor}")
    for key, value in legend.items():
        if str(key).lower() in MEANINGS:
            symbols = value if isinstance(value, list | tuple) else [value]
            yield from ((symbol, MEANINGS.index(str(key).lower())) for symbol in symbols)
        else:
            yield key, MEANINGS.index(checks.one_of(f"legend.{key}", str(value).lower(), MEANINGS))

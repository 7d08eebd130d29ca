"""The first promise: what a release offered stays. Additions are free."""

from pathlib import Path

from tests.release.surface import surface


def test_nothing_released_is_gone():
    lists = Path(__file__).parent.glob("surface*.txt")
    released = [line for path in lists for line in path.read_text("utf-8").splitlines()]
    assert released
    assert sorted(set(released) - surface()) == []

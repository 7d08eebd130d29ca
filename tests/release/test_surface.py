"""The first promise: what a release offered stays. Additions are free."""

from pathlib import Path

from tests.release.surface import surface


def test_nothing_released_is_gone():
    released = Path(__file__).with_name("surface.txt").read_text("utf-8").splitlines()
    assert sorted(set(released) - surface()) == []

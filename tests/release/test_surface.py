"""The first promise: what a release offered stays. Additions are free."""

from pathlib import Path

from tests.release.surface import surface

# The default law gave times that were too short. The key, and its old value, still work.
CORRECTED = {
    "config model/egress: door_flow = measured",
    "python Egress(door_flow = 'measured') by name",
}


def test_nothing_released_is_gone():
    lists = Path(__file__).parent.glob("surface*.txt")
    released = [line for path in lists for line in path.read_text("utf-8").splitlines()]
    assert released
    assert set(released) - surface() == CORRECTED

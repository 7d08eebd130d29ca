"""Where the configs and kernel sources are: inside a wheel, or beside the package in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent

CONF = _ROOT / "conf"
KERNELS = _ROOT / "kernels"
SCENARIOS = CONF / "scenarios"

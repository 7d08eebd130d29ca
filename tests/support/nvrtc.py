import os

import pytest


def real_cupy():
    if os.environ.get("CI"):
        return __import__("cupy")
    return pytest.importorskip("cupy", reason="the extra cuda12 or cuda13 is not installed")

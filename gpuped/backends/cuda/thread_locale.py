"""Protects the caller's locale from NVRTC."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def keeping_locale() -> Iterator[None]:
    """Restore the calling thread's locale on the way out.

    NVRTC before 12.6 leaves its thread in the locale "C". Python would then read and write the
    caller's text files as ASCII. `locale.setlocale` cannot undo this, as it acts on the process.
    """
    if sys.platform != "linux":
        yield
        return
    uselocale = ctypes.CDLL(None).uselocale
    uselocale.argtypes, uselocale.restype = [ctypes.c_void_p], ctypes.c_void_p
    callers = uselocale(None)
    try:
        yield
    finally:
        uselocale(callers)

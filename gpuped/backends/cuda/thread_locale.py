"""Protects the caller's locale from NVRTC."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def keeping_locale() -> Iterator[None]:
    """Restore the calling thread's locale on the way out.

    NVRTC 12.0 to 12.6.20 leaves its thread in the locale "C", and 12.6.85 no longer does. Python
    would then read and write the caller's text files as ASCII. `locale.setlocale` cannot undo
    this, because it sets the locale of the process and not that of the thread.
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

"""How a command prints what the library logs and warns of."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from gpuped.errors import GpupedWarning


@contextmanager
def plain_messages() -> Iterator[None]:
    """Print notes and warnings to standard error, as sentences."""
    log, handler = logging.getLogger("gpuped"), logging.StreamHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", GpupedWarning)
            warnings.showwarning = lambda message, *_, **__: log.warning("warning: %s", message)
            yield
    finally:
        log.removeHandler(handler)
        log.propagate = True

"""Everything that gpuped raises or warns of on purpose."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class GpupedError(Exception):
    """A failure whose message is meant for the user as it stands."""


class InputError(GpupedError, ValueError):
    """A file, key or value that cannot be used."""


class BackendError(GpupedError, RuntimeError):
    """A backend that cannot do the work on this machine."""


class GpupedWarning(UserWarning):
    """The work goes on, but perhaps not as the user meant."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Collect the warnings that are given meanwhile, whatever Python's filters do with them."""
    token = _collected.set(messages := list[str]())
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str) -> None:
    if (messages := _collected.get()) is not None:
        messages.append(message)
    warnings.warn(message, GpupedWarning, stacklevel=2)


def telling_line(message: str) -> str:
    """Return the first line of a message that speaks of an error, or else its first line."""
    lines = message.strip().splitlines() or [""]
    return next((line for line in lines if "error" in line), lines[0])

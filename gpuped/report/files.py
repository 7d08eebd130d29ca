"""Writing what is derived from results: whole or absent, and never over something precious."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gpuped.errors import InputError


@contextmanager
def replacing(path: Path, *, overwrite: bool = True) -> Iterator[Path]:
    """Yield a draft with the same suffix, which then takes the place of `path`."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is not a plain file. Name one.")
    if os.path.exists(path) and not overwrite:
        raise InputError(f"{path} exists and holds something else. Choose another name.")
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".draft-{uuid.uuid4().hex}{path.suffix}")
    try:
        draft.touch()
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Choose another folder."
        ) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()

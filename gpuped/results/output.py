"""Running into a file, which is whole or absent and never replaces other work unasked."""

import logging
import os
from pathlib import Path

from gpuped.ensemble.batches import Runner
from gpuped.ensemble.parts import Parts
from gpuped.ensemble.point import Point
from gpuped.ensemble.settings import Settings
from gpuped.errors import GpupedError, InputError
from gpuped.results import datasets, hdf5

_log = logging.getLogger(__name__)


def run_to_file(
    point: Point, settings: Settings, output: Path, overwrite: bool, progress: bool
) -> Runner | None:
    """Returns the runner that did the work, or None if the file held it already."""
    _check_place(output)
    if not overwrite and (held := _runs_held(output, point)) >= settings.runs:
        _log.info("%s holds this work already, with %d runs.", output, held)
        return None
    target = Path(os.path.realpath(output))
    try:
        parts = Parts(target, point.work_id)
        with parts.draft() as probe:
            probe.touch()
    except OSError as error:
        raise InputError(
            f"cannot write output={output}: {error.strerror}. Choose another folder."
        ) from None

    try:
        runner = Runner(point, settings, progress)
        for runs, tally in runner.batches(parts.missing(settings.runs)):
            parts.add(runs, tally)
        attributes = datasets.root_attributes(point, settings.runs, runner.engine)
        with parts.draft() as draft:
            with hdf5.create(draft, datasets.shapes(point, settings.runs), attributes) as file:
                datasets.fill(file, point, parts)
            # Another process may have written there in the meantime.
            if overwrite or _runs_held(output, point) < settings.runs:
                draft.replace(target)
        parts.remove()
    except OSError as error:
        raise GpupedError(
            f"cannot write {output}: {error.strerror or error}. "
            "Once that is mended, the same command goes on from the last finished batch."
        ) from None
    finally:
        parts.remove_if_empty()
    return runner


def _check_place(output: Path) -> None:
    if not os.path.isdir(output.parent):
        raise InputError(
            f"cannot write output={output}: there is no folder {output.parent}. Create it first."
        )
    if os.path.exists(output) and not os.path.isfile(output):
        raise InputError(f"output={output} is not a plain file. Name one, such as results.h5.")


def _runs_held(output: Path, point: Point) -> int:
    """How many runs of this work the file holds. Any other content is an error."""
    if not os.path.exists(output):
        return 0
    try:
        _, held = hdf5.read(output, ["work_id", "runs_done"])
    except InputError:
        found = "is not a readable results file"
    else:
        if list(held["work_id"]) == [point.work_id]:
            return int(held["runs_done"][0])
        found = "holds results of another scenario, model or seed"
    raise InputError(f"output={output} {found}. Choose another name, or set overwrite=true.")

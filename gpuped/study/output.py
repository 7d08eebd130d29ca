"""A results file is whole or absent, and is replaced unasked only by one that has all its runs."""

import itertools
import logging
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gpuped.errors import GpupedError, InputError, warn
from gpuped.models import describe_model
from gpuped.results.statistics.questions import QUESTION_KEYS
from gpuped.results.store import hdf5
from gpuped.results.store.contents import FileContents
from gpuped.results.store.source import Source, open_source
from gpuped.results.store.stored import StoredPoint
from gpuped.study.parts import Parts
from gpuped.study.study import Study

_log = logging.getLogger(__name__)


_ATTEMPTS = 4


class _OvertakenError(InputError):
    """Another process has published there, and perhaps cleared parts away."""


class Output:
    def __init__(self, path: Path, overwrite: bool, option: str = "overwrite=true") -> None:
        if not os.path.isdir(path.parent):
            raise InputError(
                f"cannot write output={path}: there is no folder {path.parent}. Create it first."
            )
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"output={path} is not a plain file. Name one, such as results.h5.")
        self.path, self.target = path, Path(os.path.realpath(path))
        self.overwrite, self._option = overwrite, option
        self.parts = Parts(self.target)
        self._readers = ExitStack()

    def refusal(self, found: str) -> InputError:
        return InputError(
            f"output={self.path} {found}. Choose another name, or set {self._option}."
        )

    @contextmanager
    def present(self) -> Iterator[Source | None]:
        """Open the file that is there now.

        Yield None if there is none, or if it may be overwritten.
        """
        with ExitStack() as stack:
            self._readers.callback(stack.close)
            source = None
            if not self.overwrite and self.target.exists():
                try:
                    source = stack.enter_context(open_source(self.target))
                except InputError:
                    raise self.refusal(
                        "is not a readable results file: it is damaged, or something else"
                    ) from None
            yield source

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            with self.parts.draft() as probe:
                probe.touch()
        except OSError as error:
            self.parts.remove_if_empty()
            raise InputError(
                f"cannot write output={self.path}: {error.strerror}. Choose another folder."
            ) from None
        try:
            yield
        except FileNotFoundError:
            raise _OvertakenError(
                f"the parts of {self.path} were removed while it was written. Run the command "
                "again."
            ) from None
        except OSError as error:
            raise GpupedError(
                f"cannot write {self.path}: {error.strerror or error}. "
                "Once that is mended, the same command goes on from the last finished batch."
            ) from None
        finally:
            self.parts.remove_if_empty()

    def set_outdated_file_aside(self) -> None:
        """Rename a file of an earlier revision of a model, with its parts."""
        with self.present() as source:
            described = (entry.description for entry in source.entries) if source else ()
            if not any(each and describe_model(each.config).is_outdated for each in described):
                return
        for number in itertools.count(1):
            mark = "earlier" if number == 1 else f"earlier{number}"
            aside = self.target.with_name(f"{self.target.stem}.{mark}.h5")
            if not os.path.lexists(aside) and not os.path.lexists(Parts(aside).folder):
                break
        try:
            self.target.rename(aside)
            if self.parts.folder.exists():
                self.parts.folder.rename(Parts(aside).folder)
        except FileNotFoundError:  # another process was quicker
            return
        except OSError as error:
            raise self.refusal(
                f"is of an earlier revision, and cannot be renamed ({error.strerror})"
            ) from None
        warn(
            f"{self.path} holds runs of an earlier revision of its model, and revisions never mix. "
            f"It is now called {aside}, and the runs are done anew."
        )

    def check_nothing_is_lost(self, source: Source, kept: dict[str, range]) -> None:
        for piece in (piece for entry in source.entries for piece in entry.pieces):
            runs = kept.get(piece.work_id)
            if runs is None:
                raise self.refusal("holds results of another scenario, model or seed")
            if piece.runs.start < runs.start or piece.runs.stop > runs.stop:
                raise self.refusal("holds another slice of these runs")

    def publish(self, contents: FileContents) -> None:
        with self.parts.draft() as draft:
            hdf5.write(draft, contents)
            # Another process may have written there in the meantime.
            with self.present() as source:
                try:
                    if source:
                        self.check_nothing_is_lost(source, _runs_by_work(contents.entries))
                except InputError as error:
                    raise _OvertakenError(str(error)) from None
            self._readers.close()  # Windows replaces no file that is open
            draft.replace(self.target)


def _runs_by_work(entries: Sequence[StoredPoint]) -> dict[str, range]:
    held = sorted((entry for entry in entries if entry.pieces), key=lambda entry: entry.runs_done)
    return {
        e.pieces[0].work_id: range(e.pieces[0].runs.start, e.pieces[-1].runs.stop) for e in held
    }


def is_same(entries: Sequence[StoredPoint], others: Sequence[StoredPoint]) -> bool:
    def facts(entry: StoredPoint) -> object:
        return repr(entry.labels), _runs_by_work([entry]), entry.converged

    return list(map(facts, entries)) == list(map(facts, others))


def run_to_file(study: Study, output: Output, work: Callable[[], None]) -> None:
    """Complete a study, and publish its file.

    `work` does what is lacking, and adds it to the parts.
    """
    output.set_outdated_file_aside()
    for _ in range(_ATTEMPTS - 1):
        with suppress(_OvertakenError):
            return _attempt(study, output, work)
        study.forget_runs()
        output.parts.forget()
    _attempt(study, output, work)


def _attempt(study: Study, output: Output, work: Callable[[], None]) -> None:
    with output.present() as source:
        if (
            source
            and _take_over(study, output, source)
            and not study.missing()
            and is_same(source.entries, (contents := study.contents()).entries)
            and all(source.config.get(key) == contents.config.get(key) for key in QUESTION_KEYS)
        ):
            _log.info("%s holds this work already.", output.path)
            return _tidy(output, source.entries)
        study.check_room(shutil.disk_usage(output.target.parent).free, f"the disk of {output.path}")
        with output.writing():
            study.add(output.parts.scan())
            work()
            output.publish(contents := study.contents())
            _tidy(output, contents.entries)


def _take_over(study: Study, output: Output, source: Source) -> bool:
    """Keep the file's runs, even beyond those asked for now. Return False if they are damaged."""
    held = _runs_by_work(source.entries)
    if source.config.get("find"):
        study.keep_trials(entry.labels for entry in source.entries)
    if source.config.get("record") and not study.pending[0].settings.record:
        study.record_people()
    for item in study.pending:
        if item.point and (runs := held.get(item.point.work_id)) and item.settings.shards == 1:
            item.runs = range(max(item.runs.stop, runs.stop))
    if is_sound := hdf5.is_sound(source.path):
        study.add(piece for entry in source.entries for piece in entry.pieces)
        if study.search:  # to learn which values it goes on to
            study.missing()
    pending = sorted(study.pending, key=lambda item: len(item.runs))
    output.check_nothing_is_lost(source, {g.point.work_id: g.runs for g in pending if g.point})
    if not is_sound:
        warn(f"{output.path} is damaged, so its runs are done again.")
    return is_sound


def _tidy(output: Output, published: Sequence[StoredPoint]) -> None:
    output.parts.remove(_runs_by_work(published))
    output.parts.remove_if_empty()

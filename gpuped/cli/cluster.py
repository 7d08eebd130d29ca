"""Hands a study's tasks to a Hydra launcher, and waits for their parts."""

import logging
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from functools import partial
from pathlib import Path

import cloudpickle
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from omegaconf import DictConfig

from gpuped import checks
from gpuped.cli.compose import Composed
from gpuped.cli.messages import plain_messages
from gpuped.errors import GpupedError
from gpuped.study.output import Output
from gpuped.study.study import PendingPoint, Study
from gpuped.study.tasks import plan_tasks, run_task

_log = logging.getLogger(__name__)
_DEFAULT_TASKS = 100
_POLL_SECONDS = 1.0
# A shared controller should not be asked every second for hours.
_LONGEST_POLL_SECONDS = 30.0


def is_wanted(composed: Composed) -> bool:
    return (
        composed.multirun is not None
        and "BasicLauncher" not in composed.multirun[1].hydra.launcher._target_
    )


def _save(tasks: list[list[PendingPoint]], logs: Path) -> Path:
    """Give each task a file of its own, as a launcher would hand all of them to every job."""
    logs.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=".tasks-", dir=logs)).absolute()
    for number, task in enumerate(tasks):
        (folder / str(number)).write_bytes(cloudpickle.dumps(task))
    return folder


def _task(saved: Path, path: Path, overwrite: bool, is_slurm: bool, _: DictConfig) -> None:
    task = cloudpickle.loads((saved / str(HydraConfig.get().job.num)).read_bytes())
    with plain_messages():
        try:
            run_task(task, path, overwrite)
        except GpupedError as error:
            print(f"gpuped: {error}", file=sys.stderr)
            if is_slurm:  # Hydra would keep an exception to itself, and Slurm show a success
                raise SystemExit(1) from None


def run_tasks(composed: Composed, study: Study, output: Output, most: object) -> None:
    assert composed.multirun is not None
    context, config, overrides = composed.multirun
    most = min(len(study.pending), _DEFAULT_TASKS) if most is None else most
    is_slurm = "Slurm" in config.hydra.launcher._target_
    most = min(checks.whole("tasks", most, 1, 100_000), _array_limit() if is_slurm else 100_000)
    if not (tasks := plan_tasks(study, most)):
        return
    saved = _save(tasks, composed.folder)
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=context,
        task_function=partial(_task, saved, output.target, output.overwrite, is_slurm),
        config=config,
    )
    # Without accounting it warns at every poll. Its import would switch a disabled logger on again.
    logging.getLogger("submitit").addFilter(lambda _: False)
    job = _SlurmJob(config.hydra.launcher.submitit_folder if is_slurm else None)
    errors: list[Exception] = []

    def launch() -> None:
        try:
            launcher.launch([overrides] * len(tasks), initial_job_idx=0)
        except Exception as error:
            errors.append(error)

    # The launcher gives up at the first task that fails, and without Slurm's accounting it waits
    # for ever for one that was killed. So it gets a thread, and the queue says when all have ended.
    thread = threading.Thread(target=launch, daemon=True)
    _log.info("Starting %d tasks. Their logs go to %s.", len(tasks), composed.folder)
    thread.start()
    try:
        _wait(study, output, thread, job)
    except KeyboardInterrupt:
        job.cancel()
        raise
    shutil.rmtree(saved, ignore_errors=True)
    if errors and is_slurm and not job.number():
        raise GpupedError(f"the tasks were not submitted: {_first_line(errors[0])}")
    missing = study.missing()
    runs = sum(len(gap) for _, gaps in missing for gap in gaps)
    for item, _ in missing:
        item.error = GpupedError(
            f"{runs} runs are missing in all, as a task failed or was killed. "
            f"Its log is under {composed.folder}."
        )


def _wait(study: Study, output: Output, thread: threading.Thread, job: "_SlurmJob") -> None:
    held, pause, waiting = study.runs_held(), _POLL_SECONDS, True
    with study.progress_bar(shown=True) as count:
        while waiting:
            threading.Event().wait(pause)
            pause = min(pause * 1.05, _LONGEST_POLL_SECONDS)
            waiting = job.is_queued() if job.number() else thread.is_alive()
            study.add(output.parts.scan())
            if not waiting and job.number() and any(study.missing()):
                # Before giving up on them, make sure that the job was not just being requeued.
                threading.Event().wait(_POLL_SECONDS)
                waiting = job.is_queued()
                study.add(output.parts.scan())
            count(-held + (held := study.runs_held()))


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]


def _slurm(*command: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError:
        raise GpupedError(
            f"{command[0]} was not found. Run this where Slurm jobs are submitted."
        ) from None


def _array_limit() -> int:
    settings = _slurm("scontrol", "show", "config").stdout
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", settings)
    return max(1, min(map(int, limits), default=1000))


class _SlurmJob:
    """The array that submitit is about to submit. It names a new folder after it."""

    def __init__(self, folder: str | None) -> None:
        self._folder = folder and Path(folder.partition("%")[0])
        self._earlier = self._numbers()

    def _numbers(self) -> set[str]:
        names = (path.name for path in self._folder.glob("*")) if self._folder else ()
        return {found[1] for name in names if (found := re.match(r"(\d+)(_|$)", name))}

    def number(self) -> str | None:
        return min(self._numbers() - self._earlier, key=int, default=None)

    def is_queued(self) -> bool:
        answer = _slurm("squeue", "--noheader", f"--jobs={self.number()}")
        # A controller that does not answer says nothing about the job.
        return bool(
            answer.stdout.strip() or (answer.returncode and "Invalid job" not in answer.stderr)
        )

    def cancel(self) -> None:
        if number := self.number():
            _slurm("scancel", number)

"""Cuts what a study lacks into the tasks of a cluster. Each adds its batches to the parts."""

from dataclasses import replace
from pathlib import Path

from gpuped.errors import GpupedError
from gpuped.results.store import hdf5
from gpuped.study.output import Output
from gpuped.study.study import PendingPoint, Study


def plan_tasks(study: Study, most: int) -> list[list[PendingPoint]]:
    """Cut the work into at most so many tasks of about equal cost.

    A point with `precision` stays whole.
    """
    lacking = {item.point.work_id: (item, gaps) for item, gaps in study.missing() if item.point}
    stretches = [
        (item, runs)
        for item, gaps in lacking.values()
        for runs in ([item.runs] if item.settings.precision else gaps)
    ]
    each = sum(item.cost * len(runs) for item, runs in stretches) / most
    tasks: list[list[PendingPoint]] = [[] for _ in range(most)]
    spent = 0.0
    for item, runs in stretches:
        while runs:
            task = min(int((spent + item.cost / 2) / each), most - 1)
            fitting = max(1, round(((task + 1) * each - spent) / item.cost))
            own = runs if item.settings.precision else runs[:fitting]
            tasks[task].append(replace(item, runs=own))
            spent, runs = spent + item.cost * len(own), runs[len(own) :]
    return [task for task in tasks if task]


def run_task(pending: list[PendingPoint], path: Path, overwrite: bool) -> None:
    """Do one task.

    If it is started again after an interruption, it finds its batches in the parts.
    """
    study, output = Study(pending), Output(path, overwrite)
    with output.present() as source:
        if source and hdf5.is_sound(source.path):
            study.add(piece for entry in source.entries for piece in entry.pieces)
        study.add(output.parts.scan())
        study.run(output.parts.add, progress=True)
    if failures := study.failures():
        raise GpupedError(failures)

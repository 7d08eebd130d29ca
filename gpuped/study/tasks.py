"""Cuts what a study lacks into the tasks of a cluster. Each adds its batches to the parts."""

from dataclasses import replace
from pathlib import Path

from gpuped.errors import GpupedError
from gpuped.study.output import Output
from gpuped.study.study import Goal, Study


def plan_tasks(study: Study, most: int) -> list[list[Goal]]:
    """At most so many tasks, of about equal cost. A point with `precision` stays in one."""
    lacking = {goal.point.work_id: (goal, gaps) for goal, gaps in study.missing() if goal.point}
    stretches = [
        (goal, runs)
        for goal, gaps in lacking.values()
        for runs in ([goal.runs] if goal.settings.precision else gaps)
    ]
    each = sum(goal.cost * len(runs) for goal, runs in stretches) / most
    tasks: list[list[Goal]] = [[] for _ in range(most)]
    spent = 0.0
    for goal, runs in stretches:
        while runs:
            task = min(int((spent + goal.cost / 2) / each), most - 1)
            fitting = max(1, round(((task + 1) * each - spent) / goal.cost))
            own = runs if goal.settings.precision else runs[:fitting]
            tasks[task].append(replace(goal, runs=own))
            spent, runs = spent + goal.cost * len(own), runs[len(own) :]
    return [task for task in tasks if task]


def run_task(goals: list[Goal], path: Path, overwrite: bool) -> None:
    """Started again after an interruption, it finds its finished batches in the parts."""
    study, output = Study(goals), Output(path, overwrite)
    with output.present() as source:
        study.add(piece for entry in (source.entries if source else ()) for piece in entry.pieces)
        study.add(output.parts.scan())
        study.run(output.parts.add, progress=True)
    if failures := study.failures():
        raise GpupedError(failures)

"""The subcommands that read results files."""

import json
from argparse import Namespace

from gpuped import checks
from gpuped.results import comparison, hdf5, summary, summary_text
from gpuped.results.one_point import OnePoint
from gpuped.results.results import Results


def print_summary(options: Namespace) -> None:
    summaries = summary.summarise(hdf5.read(options.file, summary.NEEDED)[1])
    if options.point is not None:
        summaries = [summaries[checks.whole("--point", options.point, 0, len(summaries) - 1)]]
    forms = {None: summary_text.as_table, "json": summary_text.as_json, "csv": summary_text.as_csv}
    print(forms[options.form](summaries))


def merge(options: Namespace) -> None:
    from gpuped.study.merge import merge_files

    merge_files(options.file, options.parts, options.overwrite, "--overwrite")
    print_summary(Namespace(file=options.file, point=None, form=None))


def compare(options: Namespace) -> None:
    paths = options.a, options.b or options.a
    points = options.points or (0, 0 if options.b else 1)
    sides = [
        OnePoint(Results(*hdf5.read(p)), point) for p, point in zip(paths, points, strict=True)
    ]
    compared = comparison.compare_points(*sides)
    a, b = (
        " ".join([str(path), *(f"{key}={value}" for key, value in side.summary["labels"].items())])
        for path, side in zip(paths, sides, strict=True)
    )
    print(json.dumps(compared, indent=2) if options.json else comparison.as_table(compared, (a, b)))


def report(options: Namespace) -> None:
    from gpuped.report.page import write_page

    output = options.output or options.file.with_suffix(".html")
    title = options.title or f"Evacuation report: {options.file.stem}"
    write_page(Results(*hdf5.read(options.file)), output, title, options.point)
    print(f"report: {output}")


def replay(options: Namespace) -> None:
    from gpuped.report.replay import Replayer
    from gpuped.report.trajectories import write_run

    own = OnePoint(Results(*hdf5.read(options.file)), options.point)
    index = own.index_of(options.run)
    replayer = Replayer(own, options.backend)
    if options.output:
        write_run(replayer, index, options.output, options.floor)
    else:
        for _ in replayer.frames(index):
            pass
    remaining = own.by_run("remaining")[index]
    end = f"{remaining} still inside after" if remaining else "everybody out after"
    print(f"run {own.run_numbers[index]} ends as recorded: {end} {own.seconds[index]:.2f} s")

"""The subcommands that read results files."""

import json
from argparse import Namespace

from gpuped import checks
from gpuped.report.replay.replayer import NOT_RECORDED
from gpuped.results import comparison, summary
from gpuped.results.one_point import OnePoint
from gpuped.results.results import Results
from gpuped.results.statistics import questions
from gpuped.results.store import hdf5
from gpuped.results.store.datasets import SUMMARISED
from gpuped.results.text import question_text, summary_text


def print_summary(options: Namespace) -> None:
    attributes, data = hdf5.read(options.file, SUMMARISED)
    config = json.loads(attributes["config"])
    if options.point is not None:
        point = checks.whole("--point", options.point, 0, len(data["runs_done"]) - 1)
        summaries, found = [summary.summarise_point(data, point)], {}
    elif options.form:
        summaries, found = summary.summarise(data), questions.answer(data, config)
    else:
        return print(question_text.whole_text(data, config))
    if options.form == "json":
        print(summary_text.as_json([summaries[0] | found, *summaries[1:]]))
    elif options.form == "csv":
        print(summary_text.as_csv(summaries, question_text.csv_rows(found)))
    else:
        print(summary_text.as_table(summaries))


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
    pools = bool(options.b and not options.points)
    compared = comparison.compare_points(*sides, pools=pools)
    a, b = (
        f"{path} {comparison.name_of(side, pools)}".strip()
        for path, side in zip(paths, sides, strict=True)
    )
    print(json.dumps(compared, indent=2) if options.json else comparison.as_table(compared, (a, b)))


def report(options: Namespace) -> None:
    from gpuped.report.html.page import write_cases, write_page

    output = options.output or options.file.with_suffix(".html")
    paths = [options.file, *options.other]
    results, *others = files = [Results(*hdf5.read(path)) for path in paths]
    if len(others) > 1:
        write_cases(
            dict(zip(map(str, paths), files, strict=True)), output, options.title or "Design cases"
        )
    elif others:
        from gpuped.report.html.two_designs import write_comparison

        names = str(options.file), str(paths[1])
        write_comparison(
            (results, others[0]), names, output, options.title or "Two designs", options.point
        )
    else:
        write_page(
            results,
            output,
            options.title or f"Evacuation report: {options.file.stem}",
            options.point,
        )
    print(f"report: {output}")


def replay(options: Namespace) -> None:
    from gpuped.report.replay.replayer import Replayer
    from gpuped.report.replay.trajectories import write_run

    own = OnePoint(Results(*hdf5.read(options.file)), options.point)
    index = own.index_of(options.run)
    replayer = Replayer(own, options.backend, options.threads)
    if options.output:
        write_run(replayer, index, options.output, options.floor)
    else:
        for _ in replayer.frames(index):
            pass
    seconds, remaining = replayer.ending(index)
    done = "out or sheltered" if replayer.world.scenario.refuges else "out"
    end = f"{remaining} still inside after" if remaining else f"everybody {done} after"
    how = "ends as recorded" if replayer.is_exact else f"under today's rules is {NOT_RECORDED}"
    print(f"run {own.run_numbers[index]} {how}: {end} {seconds:.2f} s")

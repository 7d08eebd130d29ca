"""The `gpuped` command. Each subcommand imports what it needs only once it is chosen."""

import argparse
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from gpuped.cli.messages import plain_messages
from gpuped.errors import GpupedError
from gpuped.version import __version__


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gpuped", description="Thousands of pedestrian evacuations at once."
    )
    parser.add_argument("--version", action="version", version=f"gpuped {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("run", help="simulate; see `gpuped run --help`")

    summary = commands.add_parser("summary", help="print the statistics of a results file")
    summary.add_argument("file", type=Path)
    summary.add_argument("--point", type=int, help="this point of a sweep, in full")
    form = summary.add_mutually_exclusive_group()
    for name in ("json", "csv"):
        form.add_argument(f"--{name}", dest="form", action="store_const", const=name)

    merge = commands.add_parser("merge", help="join the shards of one job, and print the summary")
    merge.add_argument("file", type=Path, help="the file to write")
    merge.add_argument("parts", type=Path, nargs="+", help="the shards' files")
    merge.add_argument("--overwrite", action="store_true", help="let it replace other work")

    compare = commands.add_parser("compare", help="the difference between two designs or points")
    compare.add_argument("a", type=Path)
    compare.add_argument("b", type=Path, nargs="?", help="default: the same file")
    compare.add_argument("--points", type=int, nargs=2, metavar=("A", "B"))
    compare.add_argument("--json", action="store_true")

    report = commands.add_parser("report", help="write one HTML page that needs no other file")
    report.add_argument("file", type=Path)
    report.add_argument("other", type=Path, nargs="*", help="a second design, or more design cases")
    report.add_argument("-o", "--output", type=Path, help="default: the file's name, with .html")
    report.add_argument("--point", type=int, help="of a sweep, in detail; default: the slowest")
    report.add_argument("--title")

    replay = commands.add_parser("replay", help="simulate a run again, and check how it ends")
    replay.add_argument("file", type=Path)
    replay.add_argument("--run", default="worst", help="a number, worst (default), median or p95")
    replay.add_argument("--point", type=int, default=0)
    replay.add_argument("--backend", default="auto")
    replay.add_argument(
        "-o", "--output", type=Path, help="a .html player, a .gif, or trajectories: .h5 or .txt"
    )

    preview = commands.add_parser("preview", help="draw a plan with the grid that it becomes")
    preview.add_argument("scenario", help="a scenario or plan file, or a bundled name")
    preview.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="such as units=mm")
    preview.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("preview.png"),
        help="a picture, or an .html page to draw on",
    )

    convert = commands.add_parser("convert", help="write an IFC model as a scenario and WKT plans")
    convert.add_argument("model", help="an IFC file, or a scenario that has one as its plan")
    convert.add_argument("-o", "--output", type=Path, required=True, help="a folder")
    for command in (replay, preview):
        command.add_argument("--floor", help="of a building, this one alone")
    for command in (replay, report):
        command.add_argument(
            "--model", help="import a model of your own: its name, or MODULE.CLASS"
        )
    replay.add_argument("--threads", type=int)
    commands.add_parser("schema", help="print the JSON Schema of a scenario file, for editors")
    commands.add_parser("doctor", help="check each backend against NumPy, and print its speed")
    return parser


def _dispatch(arguments: Sequence[str]) -> int:
    if list(arguments) in (["run", "--help"], ["run", "-h"]):
        from gpuped.cli.usage import run_usage

        print(run_usage())
        return 0
    if arguments and arguments[0] == "-sc":  # as Hydra's script for the shell asks
        arguments = ["run", *arguments]
    if arguments and arguments[0] == "run":
        from gpuped.cli.compose import compose

        if (composed := compose(arguments[1:])).configs:
            from gpuped.cli.run import run

            run(composed)
        return 0
    options = _parser().parse_args(arguments)
    if options.command == "doctor":
        from gpuped.cli.doctor import doctor

        return 0 if doctor() else 1
    if options.command == "schema":
        import json

        from gpuped.scenario.schema import json_schema

        print(json.dumps(json_schema(), indent=1))
        return 0
    if options.command == "preview":
        from gpuped.cli.preview import preview

        preview(options.scenario, options.overrides, options.output, options.floor)
        return 0
    if options.command == "convert":
        from gpuped.cli.convert import convert

        convert(options.model, options.output)
        return 0
    from gpuped.cli import inspect
    from gpuped.models import imported_class

    if getattr(options, "model", None):
        imported_class(options.model)
    getattr(inspect, "print_summary" if options.command == "summary" else options.command)(options)
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the locale
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with plain_messages():
            status = _dispatch(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
        return status
    except GpupedError as error:
        print(f"gpuped: {error}", file=sys.stderr)
    except MemoryError:
        print("gpuped: out of memory. Lower batch_size, or raise cell_size.", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("gpuped: interrupted. With the same output, it goes on from here.", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 1


def command() -> int:
    """Run `main` in a process of its own."""
    # Starting makes many objects that live to the end. Searching them for garbage, again and again
    # and once more on the way out, would take a fifth of a short command's time.
    gc.set_threshold(200_000)
    # Its idle threads spin, on the cores that the kernels want.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = main()
    gc.freeze()
    return status

"""Registers, shared memory and computed occupancy of the CUDA kernels, in Nishinari's room."""

from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

from gpuped.backends.compiled.layout import Declarations, Layout
from gpuped.backends.compiled.source import kernel_source
from gpuped.backends.compiled.world_arguments import world_arguments
from gpuped.backends.cuda.engine import NVRTC_OPTIONS
from gpuped.backends.cuda.launch_configs import (
    IN_GLOBAL,
    IN_SHARED,
    launch_configs,
    runs_in_cache,
    shared_bytes,
    useful_threads,
)
from gpuped.models import model_classes
from gpuped.point import Point
from gpuped.scenario.loading import load_scenario

from .measuring import table
from .nvrtc import ARCHITECTURES, compile_for, resident_blocks

_LAYOUTS = (IN_SHARED, IN_GLOBAL)
_A100 = (40 * 2**20, 108)  # the bytes of its L2 cache, and its multiprocessors


def _row(name: str) -> list[object]:
    point = Point(load_scenario("nishinari"), model_classes()[name](), 0)
    declarations = Declarations(source := kernel_source(point.rules))
    hot_bytes = Layout(declarations, world_arguments(point), point.rules.arguments).hot_bytes
    reports = {each: compile_for(each, source, NVRTC_OPTIONS)[1] for each in ARCHITECTURES}
    everywhere = [report[layout] for report in reports.values() for layout in _LAYOUTS]
    registers = [reports[80][layout]["registers"] for layout in _LAYOUTS]
    layouts = {each: shared_bytes(declarations, hot_bytes, each == IN_SHARED) for each in _LAYOUTS}

    def blocks_with(kernel: str, threads: int, shared: int) -> int:
        return resident_blocks(threads, shared, reports[80][kernel]["registers"])

    cached_runs = runs_in_cache(*_A100, hot_bytes)
    most = useful_threads(point.world.capacity, point.rules.most_threads)
    plan, *_ = launch_configs(layouts, most, point.rules, 2**20, blocks_with, cached_runs)
    return [
        f"`{name}`",
        " / ".join(map(str, registers)),
        max(used["registers"] for used in everywhere),
        max(used["stack frame"] for used in everywhere),
        f"{layouts[IN_SHARED] / 1024:.1f}",
        f"{plan.blocks_each} of {plan.threads}, {plan.kernel.removeprefix('advance_in_')}",
        f"{100 * plan.blocks_each * plan.threads / 2048:.0f} %",
    ]


def kernels(options: Namespace) -> None:
    if not find_spec("cupy"):
        print("The table of kernels needs the extra cuda12 or cuda13.\n")
        return
    header = [
        "Kernel",
        "Registers, shared / global layout",
        "Most on sm_75 to sm_120",
        "Stack bytes",
    ]
    with ThreadPoolExecutor(options.threads) as pool:
        table(
            [*header, "Shared KB", "First guess: blocks, threads, layout", "Occupancy"],
            pool.map(_row, model_classes()),
        )

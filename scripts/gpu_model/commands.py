"""Runs gpuped's CUDA kernels, as machine code, on a model of an A100. See README.md."""

import argparse
import dataclasses
import signal
import sys

import numpy as np

from scripts.gpu_model import gpuped_adapter as product
from scripts.gpu_model.device import (
    BARRIERS,
    CYCLES,
    HERTZ,
    ISSUED,
    LANES,
    MULTIPROCESSORS,
    SCHEDULERS,
    WARP,
    Device,
    Launch,
)
from scripts.gpu_model.toolchain import Stop

# With fewer blocks than runs, a block takes a second run into the memory that its first has left.
BLOCKS_FOR_EQUAL = 2
# In one launch of `equal`, which the engine keeps to a twentieth of a second.
MOST_INSTRUCTIONS = 500_000_000
SHOWN_RACES = 5


def differences(found: dict, expected: dict) -> list[str]:
    return [
        name for name in found | expected if not np.array_equal(found.get(name), expected.get(name))
    ]


def chosen_plans(cuda: product.ModelledCuda, options: argparse.Namespace, every: bool) -> list:
    if options.layout or options.threads:
        return [cuda.plan_with(options.layout, options.threads)]
    return cuda.plans if every else cuda.plans[:1]


def print_races(device: Device) -> None:
    for (first, second, across_blocks), count in device.races.most_common(SHOWN_RACES):
        print(f"  A race {'across blocks' if across_blocks else 'in a block'}, {count} times:")
        print(f"    {first}\n    {second}")
    if len(device.races) > SHOWN_RACES:
        print(f"  and {len(device.races) - SHOWN_RACES} more races")


def equal(point: object, options: argparse.Namespace) -> int:
    device = Device(check_races=True, most_instructions=MOST_INSTRUCTIONS)
    device.prelude = product.TRAP_ON_BAD_INDEX if options.check_indices else ""
    cuda = product.ModelledCuda(point, device, in_one_launch=False)
    plans = chosen_plans(cuda, options, every=True)
    expected, failed = product.run_on_host(point, options.against, options.runs), False
    for device.shuffle_seed, plan in enumerate(plans, start=options.shuffle):
        plan = dataclasses.replace(plan, blocks_each=min(plan.blocks_each, BLOCKS_FOR_EQUAL))
        device.races.clear()
        print(f"{plan}: ", end="", flush=True)
        try:
            differing = differences(cuda.run(plan, options.runs), expected)
            fault = differing and f"DIFFERENT from {options.against}: {', '.join(differing)}"
        except (Stop, product.Refusal) as stop:
            fault = f"STOPPED. {stop}"
        print(fault or f"{len(expected)} datasets of {options.runs} runs equal {options.against}'s")
        print_races(device)
        failed |= bool(fault or device.races)
    print("FAILED" if failed else "EQUAL, with no race, divergent barrier or access out of bounds")
    return int(failed)


def print_shares(launch: Launch, steps: int, least: float) -> None:
    sums = launch.kernel.source_map.shares(launch.kernel.program, launch.tallies)
    total = sums[()]

    def show(path: tuple, indent: str) -> None:
        callees = [each for each in sums if each and each[:-1] == path]
        for callee in sorted(callees, key=lambda each: -sums[each][CYCLES]):
            own = sums[callee]
            if own[CYCLES] < least * total[CYCLES]:
                break
            function, file = callee[-1]
            print(
                f"{own[CYCLES] / total[CYCLES]:8.1%}{own[ISSUED] / total[ISSUED]:8.1%}"
                f"{own[BARRIERS] / steps:10.1f}  {indent}{function} ({file})"
            )
            show(callee, indent + " ")

    print(
        "shares, each with its callees (cycles are those of the last warp to reach each barrier):"
    )
    print("  cycles  issued  barriers  function")
    show((), "")


def time(point: object, options: argparse.Namespace) -> int:
    device, rates = Device(), {}
    cuda = product.ModelledCuda(point, device, in_one_launch=True)
    for plan in chosen_plans(cuda, options, every=options.race):
        runs = plan.blocks_each
        device.launches.clear()
        found = cuda.run(plan, runs)
        if differing := differences(found, product.run_on_host(point, options.against, runs)):
            raise Stop(f"{plan} is DIFFERENT from {options.against}: {', '.join(differing)}")
        if len(device.launches) != 1:
            raise Stop("The runs took several launches. See `in_one_launch` in gpuped_adapter.py.")
        launch, steps = device.launches[0], max(product.total_steps(found), 1)
        totals, facts = launch.tallies.sum(axis=0), launch.kernel.facts
        run_cycles = launch.block_cycles / runs
        rates[plan] = MULTIPROCESSORS * runs * HERTZ / run_cycles
        print(f"plan: {plan}, {plan.shared_bytes} bytes of shared memory each")
        print(f"registers: {facts['registers']}, with {facts['spill stores']} bytes spilled")
        print(f"steps a run: {steps / runs:.0f}")
        print(f"cycles a step: {launch.block_cycles / steps:.0f}")
        print(f"barriers a step: {totals[BARRIERS] / steps:.1f}")
        print(f"warp instructions a step: {totals[ISSUED] / steps:.0f}")
        print(f"active threads a warp instruction: {totals[LANES] / totals[ISSUED]:.1f}")
        print(f"issue-slot use: {totals[ISSUED] / SCHEDULERS / run_cycles:.1%}")
        print_shares(launch, steps, options.least_share / 100)
        print(flush=True)
    best = max(rates, key=rates.get)
    if options.race:
        for plan, rate in rates.items():
            print(f"{plan}: {rate:.0f} runs a second{' (quickest)' if plan == best else ''}")
    print(f"estimated A100 runs a second: {rates[best]:.0f}")
    return 0


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError
    return int(text)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="run", description=__doc__)
    add = parser.add_argument
    add("command", choices=("equal", "time"))
    add("scenario", help="a bundled name or a path")
    add(
        "settings",
        nargs="*",
        metavar="KEY=VALUE",
        default=[],
        help="model (egress unless given), seed, model.KEY or scenario.KEY",
    )
    add(
        "--threads", type=positive, metavar="N", help="of a block, in place of the planner's choice"
    )
    add("--layout", choices=("shared", "global"), help="in place of the planner's choice")
    add("--against", choices=("cpu", "numpy"), default="cpu", help="the backend to compare with")
    add = parser.add_argument_group("equal").add_argument
    add("--runs", type=positive, default=3, metavar="N", help="default: 3")
    add("--shuffle", type=positive, default=1, metavar="N", help="the seed of the warps' timing")
    add("--check-indices", action="store_true", help="compile with CHECK_INDEX as a trap")
    add = parser.add_argument_group("time").add_argument
    add("--race", action="store_true", help="time each of the planner's plans, and keep the best")
    add("--least-share", type=float, default=3, metavar="PERCENT", help="to list; default: 3")
    options = parser.parse_intermixed_args()
    if options.threads and (options.threads % WARP or options.threads > 1024):
        parser.error(f"--threads must be a multiple of {WARP}, up to 1024")
    if options.race and (options.command != "time" or options.threads or options.layout):
        parser.error("--race is for `time` without a given plan; `equal` always looks for races")
    if not all("=" in setting for setting in options.settings):
        parser.error("settings have the form KEY=VALUE")
    return options


def main() -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # so that Ctrl-C ends a launch too
    options = parse_options()
    settings = dict(setting.split("=", 1) for setting in options.settings)
    try:
        point = product.make_point(options.scenario, settings)
        print(
            f"{options.scenario} under {settings.get('model', 'egress')}, from {product.CHECKOUT}"
        )
        return {"equal": equal, "time": time}[options.command](point, options)
    except product.Refusal as refusal:
        raise Stop(str(refusal)) from None


if __name__ == "__main__":
    sys.exit(main())

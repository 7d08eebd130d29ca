"""Speed as ratios, measured side by side. Prints the tables of docs/performance.md."""

import argparse
import importlib

from gpuped.backends import machine

# By section, its module. Memory comes first: a child process starts with its parent's peak.
SECTIONS = {
    **dict.fromkeys(("memory", "plans", "start", "overhead", "report"), "commands"),
    **dict.fromkeys(("scan", "points", "geometries"), "commands"),
    **dict.fromkeys(("speed", "scaling", "models"), "speed"),
    **dict.fromkeys(("egress", "buildings", "storeys", "extremes"), "evacuations"),
    "research": "research",
    "kernels": "kernels",
    "commit": "commits",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SECTIONS, action="append")
    parser.add_argument("--threads", type=int, default=machine.usable_cores())
    parser.add_argument(
        "--no-peers", dest="peers", action="store_false", help="no FloorFieldModel or JuPedSim"
    )
    parser.add_argument("--against", metavar="COMMIT", help="also time egress in this commit")
    parser.add_argument("--scenario", action="append", help="with --against: only this one")
    options = parser.parse_args()
    print(f"{machine.processor_name()}, {options.threads} threads\n")
    for name in (name for name in SECTIONS if name in (options.only or SECTIONS)):
        getattr(importlib.import_module(f"benchmarks.{SECTIONS[name]}"), name)(options)


if __name__ == "__main__":
    main()

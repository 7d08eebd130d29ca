"""Everything that a user's program can depend on, as one line for each thing.

`python -m tests.release.surface` prints it. A release adds a surface*.txt with its new lines.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
import warnings

import yaml

import gpuped
from gpuped import figures
from gpuped.resources import CONF
from gpuped.results.store.datasets import DATASETS
from gpuped.results.text import summary_text
from gpuped.scenario.schema import KEYS
from tests.support.cases import BUSY_ROOM, HOUSE, ROOM


def _parameters(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        where = "by name" if each.kind == each.KEYWORD_ONLY else f"in place {place}"
        default = "" if each.default is each.empty else f" = {each.default!r}"
        yield f"python {name}({each.name}{default}) {where}"


def _python():
    public = {name: getattr(gpuped, name) for name in gpuped.__all__}
    public |= {f"figures.{name}": getattr(figures, name) for name in figures.__all__}
    for name, value in public.items():
        yield f"python {name}"
        if inspect.isfunction(value) or dataclasses.is_dataclass(value):
            yield from _parameters(name, value)
        elif inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"python {name} is {base.__name__}" for base in value.__mro__[1:-2])


def _commands():
    def usage(*words):
        command = [sys.executable, "-m", "gpuped", *words, "--help"]
        return subprocess.check_output(command, text=True)

    for command in re.search(r"\{(.*?)\}", usage())[1].split(","):
        yield f"command {command}"
        flags = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", usage(command).split("\n\n")[0])
        yield from (f"command {command} {flag}" for flag in flags)


def _configs():
    yield from (f"scenario key {key}" for key in KEYS)
    for path in CONF.rglob("*.yaml"):
        name = path.relative_to(CONF).with_suffix("").as_posix()
        yield f"config {name}"
        if name == "config" or name.startswith("model/"):
            values = yaml.safe_load(path.read_text("utf-8"))
            kept = (key for key in values if key not in ("defaults", "hydra"))
            yield from (f"config {name}: {key} = {values[key]}" for key in kept)


def _keys(prefix, value):
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield f"{prefix}.{key}"
        yield from _keys(f"{prefix}.{key}", inner)


def _outputs():
    results = gpuped.simulate(BUSY_ROOM, runs=5)
    for name, each in DATASETS.items():
        yield f"dataset {name} {each.axes} {each.dtype.__name__} in {each.units}"
    yield from (f"attribute {name}" for name in results.attrs)
    yield from (f"results.{name}" for name in dir(results) if not name.startswith("_"))
    yield from _keys("json config", results.config)
    yield from _keys("json summary", json.loads(summary_text.as_json(results.summary()))[0])
    yield from _keys("json compare", gpuped.compare(results, results))
    header, *rows = (line.split(",") for line in summary_text.as_csv(results.summary()).split("\n"))
    yield from (f"csv column {name} in place {place}" for place, name in enumerate(header))
    yield from (f"csv quantity {row[header.index('quantity')]}" for row in rows)
    yield from (f"dataframe column {name}" for name in results.to_dataframe())
    yield from (f"trajectory column {name}" for name in gpuped.replay(results, 0).dtype.names)


def _outputs_of(label, results):
    """Without the names of doors, which follow from how the model reads the plan."""
    summary = json.loads(summary_text.as_json(results.summary()))[0]
    for line in _keys(f"json summary of {label}", summary):
        yield re.sub(r"\w*door_[\d.]+_\d+\.\d", "DOOR", line)
    yield from _keys(f"json config of {label}", results.config)
    yield from (f"{label} has {name}" for name in dict(results))
    header, *rows = (line.split(",") for line in summary_text.as_csv(results.summary()).split("\n"))
    yield from (f"csv quantity {row[header.index('quantity')]}" for row in rows)


def _questions():
    count = "scenario.groups.all.count"
    with warnings.catch_warnings(action="ignore", category=gpuped.GpupedWarning):
        building = gpuped.simulate(HOUSE, runs=5)
        varied = gpuped.simulate(ROOM, runs=2, vary={count: {"uniform": [5, 20]}}, samples=32)
        found = gpuped.simulate(ROOM, runs=5, find={count: [5, 30]}, limit=6)
    yield from _outputs_of("a building", building)
    yield from _outputs_of("vary", varied)
    yield from _outputs_of("find", found)
    yield from _keys("json sensitivity", varied.sensitivity())
    columns = gpuped.replay(building, 0).dtype.names
    yield from (f"trajectory column of a building {name}" for name in columns)


def surface():
    return {*_python(), *_commands(), *_configs(), *_outputs(), *_questions()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))

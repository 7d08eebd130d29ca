"""From line info to the names of functions, and the share of each in a launch."""

import re
from collections import defaultdict

import numpy as np

from scripts.gpu_model.decode import Program

_TYPE = re.compile(r"(?:struct|class) (?:alignas\(\w+\) )?(\w+)")
_FUNCTION = re.compile(r"(?!template|static_assert)(?=\w)[^=;]*?(\w+)\(")


class SourceMap:
    """A line belongs to the last definition above it that starts at the left margin."""

    def __init__(self, source: str) -> None:
        self._owners: dict[str, dict[int, str]] = defaultdict(dict)
        file, number, owner = "kernel.cu", 1, "?"
        for line in source.splitlines():
            if directive := re.fullmatch(r'#line (\d+) "(.*)"', line):
                number, file = int(directive[1]), directive[2]
                continue
            if found := _TYPE.match(line) or _FUNCTION.match(line.partition("//")[0]):
                owner = found[1]
            self._owners[file][number], number = owner, number + 1
        self._files: dict[str, str] = {}

    def locate(self, path: str, line: int) -> tuple[str, str]:
        """The function and its file. The compiler has put some folder in front of `path`."""
        if path not in self._files:
            matches = [file for file in self._owners if f"/{path}".endswith(f"/{file}")]
            self._files[path] = max(matches, key=len, default=path.rpartition("/")[2])
        file = self._files[path]
        return self._owners.get(file, {}).get(line, "?"), file

    def describe(self, program: Program, pc: int) -> str:
        calls = [f"{self.locate(*place)[1]}:{place[1]}" for place in program.places[pc]]
        return f"{program.texts[pc]}  at {' < '.join(calls[:4])}"

    def calls(self, program: Program, pc: int) -> tuple[tuple[str, str], ...]:
        """From the kernel inwards. A lambda counts for its function, not for the loop over it."""
        path = []
        for place in reversed(program.places[pc]):
            function = self.locate(*place)
            path = path[: path.index(function) + 1] if function in path else [*path, function]
        return tuple(path)

    def shares(self, program: Program, tallies: np.ndarray) -> dict[tuple, np.ndarray]:
        """The sum of the tallies under each path of calls."""
        sums = defaultdict(lambda: np.zeros(tallies.shape[1]))
        for pc in np.flatnonzero(tallies.any(axis=1)):
            path = self.calls(program, pc)
            for depth in range(len(path) + 1):
                sums[path[:depth]] += tallies[pc]
        return sums

"""Shards into one file, equal in every dataset to that of an unsharded job."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from gpuped.errors import InputError
from gpuped.results.statistics.questions import BY_DEFAULT, QUESTION_KEYS
from gpuped.results.store import hdf5
from gpuped.results.store.contents import FileContents
from gpuped.results.store.source import Source, open_source
from gpuped.results.store.stored import StoredPoint
from gpuped.study.output import Output

_COMMAND_KEYS = ("runs", "shards", "precision", "statistic")


def merge_files(path: Path, parts: Sequence[Path], overwrite: bool, option: str) -> None:
    if not parts:
        raise InputError("there are no parts to merge. Name the shards' files.")
    output = Output(path, overwrite, option)
    with ExitStack() as stack:
        _allow_open_files(len(parts))
        sources, problems = [], []
        for part in parts:
            try:
                hdf5.verify(part)
                sources.append(stack.enter_context(open_source(part)))
            except InputError as error:
                problems.append(str(error))
        if problems := problems + (_problems(sources) if sources else []):
            raise InputError("\n  ".join(["cannot merge:", *problems]))

        sources.sort(key=lambda source: source.runs.start)
        entries = [
            StoredPoint(
                same[0].labels,
                same[0].description,
                [p for e in same for p in e.pieces],
                same[0].converged,
            )
            for same in zip(*(source.entries for source in sources), strict=True)
        ]
        runs, *_, precision, statistic = (sources[0].config[key] for key in _COMMAND_KEYS)
        asked = {
            "runs": runs,
            "shard": 0,
            "shards": 1,
            "precision": precision,
            "statistic": statistic,
        } | {
            key: value
            for key, value in sources[0].config.items()
            if key in (*QUESTION_KEYS, BY_DEFAULT, "record")
        }
        with output.writing():
            output.publish(FileContents(entries, range(max(e.runs_done for e in entries)), asked))


def _allow_open_files(count: int) -> None:
    """Raise the limit on open files. An array job may have more shards than it allows at first."""
    try:
        import resource
    except ModuleNotFoundError:
        return
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < count + 100:
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (min(count + 100, hard) if hard >= 0 else count + 100, hard)
        )


def _problems(sources: list[Source]) -> list[str]:
    first = sources[0]
    if unlike := [
        f"{s.path} has {what} than {first.path}."
        for s in sources
        if (what := _difference(s, first))
    ]:
        return [*unlike, "Merge only the shards of one command."]
    holders = defaultdict(list)
    for source in sources:
        holders[source.config["shard"]].append(str(source.path))
    shards = first.config["shards"]
    problems = [
        f"shard {shard} is repeated, in {' and '.join(paths)}. Give it once."
        for shard, paths in holders.items()
        if len(paths) > 1
    ]
    if missing := [str(shard) for shard in range(shards) if shard not in holders]:
        problems.append(
            f"of shards={shards}, these are missing: shard {', '.join(missing)}. Run them."
        )
    for source in sources:
        if shards > 1 and (
            short := [
                str(i)
                for i, e in enumerate(source.entries)
                if e.description and not _is_whole(e, source)
            ]
        ):
            problems.append(f"{source.path} lacks runs of point {', '.join(short)}. Run it again.")
    return problems


def _is_whole(entry: StoredPoint, source: Source) -> bool:
    runs, shard, shards = (source.config[key] for key in ("runs", "shard", "shards"))
    return bool(entry.runs_done == runs * (shard + 1) // shards - runs * shard // shards)


def _difference(source: Source, first: Source) -> str:
    if source.attributes["stream_version"] != first.attributes["stream_version"]:
        return "another stream_version"
    for key in (*_COMMAND_KEYS, "record"):
        if (value := source.config.get(key)) != first.config.get(key):
            return f"another configuration ({key}={value}, not {first.config.get(key)})"
    if [entry.labels for entry in source.entries] != [entry.labels for entry in first.entries]:
        return "other points"
    for entry, other in zip(source.entries, first.entries, strict=True):
        own, others = (dict(e.description.config) if e.description else {} for e in (entry, other))
        if keys := [key for key in own | others if own.get(key) != others.get(key)]:
            return f"another configuration ({', '.join(keys)})"
        if (
            entry.description
            and other.description
            and entry.description.work_id != other.description.work_id
        ):
            return "another order of exits or groups"
    return ""

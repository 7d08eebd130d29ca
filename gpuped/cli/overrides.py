"""Rewrites the command line for Hydra, and reads back what was rewritten.

Hydra would take `scenario=` for a config group, knows no key inside a scenario file, and cannot
parse a path with accents or brackets. Those overrides are therefore handed to it as quoted text.
"""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString

EDITS = "edits"
"""The config key that holds each such override as `KEY=VALUE`."""

# Without `output`, Hydra's run folder holds the results. With it, Hydra leaves nothing behind.
_NO_RUN_FOLDER = ["hydra.run.dir=.", "hydra.output_subdir=null"]
_SWEEP_FUNCTION = re.compile(r"(range|choice|sort)\(.*\)")


def for_hydra(arguments: Sequence[str]) -> list[str]:
    sweeping = bool({"-m", "--multirun", "hydra.mode=MULTIRUN"} & set(arguments))
    # Hydra's parser wants all overrides side by side.
    options = [word for word in arguments if not re.match(r"[^-][^=]*=", word)]
    overrides: list[str] = []
    edits: dict[str, str] = {}
    for argument in (word for word in arguments if word not in options):
        key, _, value = argument.lstrip("+").partition("=")
        if key == "scenario":
            values = _choices(value) if sweeping and not os.path.exists(value) else [value]
            argument = "scenario=" + ",".join(_literal(_unquoted(each)) for each in values)
        elif key.startswith(("scenario.", "scan.")):
            values = _choices(value) if sweeping and key.startswith("scenario.") else [value]
            name = edits.setdefault(key, f"{EDITS}.edit{len(edits)}")
            argument = f"++{name}=" + ",".join(_literal(f"{key}={each}") for each in values)
        elif key == "output" and value != "null":
            argument = f"output={_quoted(_unquoted(value))}"
            overrides[:0] = _NO_RUN_FOLDER
        elif key.startswith("model."):
            # Forced in, so that the model itself names an unknown key and its own keys.
            argument = f"++{key}={value}"
        overrides.append(argument)
    return overrides + options


def read_edits(edits: Mapping[str, str]) -> dict[str, Any]:
    """By full key, such as `scenario.max_steps` or `scan.model.mu`."""
    pairs = (edit.partition("=") for edit in edits.values())
    return {key: _value(key, text) for key, _, text in pairs}


def _value(key: str, text: str) -> Any:
    from gpuped.scenario.files import parse_yaml
    from gpuped.scenario.values import as_numbers

    if key.startswith("scan."):
        inner = key.removeprefix("scan.")
        if text.startswith("[") and text.endswith("]"):
            return [_value(inner, each) for each in _choices(text[1:-1]) if each]
        return (
            [_value(inner, each) for each in _choices(text)]
            if _SWEEP_FUNCTION.fullmatch(text)
            else text
        )
    if key in ("scenario", "scenario.plan"):
        return _unquoted(text)
    if key.startswith("scenario."):
        # Hydra's way to write a mapping has no space after the colon, and YAML needs one.
        return (
            parse_yaml(
                re.sub(r":(?=\S)", ": ", text) if text.startswith("{") else text,
                key,
                with_lines=False,
            )
            or ""
        )
    # Hydra's parser takes milliseconds for each value of a long scan.
    number = as_numbers(text)
    return (
        number if number != text else OverridesParser.create().parse_override(f"x={text}").value()
    )


def _choices(text: str) -> list[str]:
    """The values of a sweep: those between its commas, outside any brackets or quotes."""
    if _SWEEP_FUNCTION.fullmatch(text):
        return list(
            OverridesParser.create().parse_override(f"value={text}").sweep_string_iterator()
        )
    choices, depth = [""], 0
    for token in re.findall(r"""(?<!\w)'[^']*'|"[^"]*"|.""", text, re.S):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and not depth:
            choices.append("")
        else:
            choices[-1] += token
    return [choice.strip() for choice in choices]


def _unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] in "'\"" else value


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _literal(text: str) -> str:
    """Quoted, and with no `${...}` left for OmegaConf to resolve."""
    return _quoted(re.sub(r"(\\*)\$\{", r"\1\1\\${", text))

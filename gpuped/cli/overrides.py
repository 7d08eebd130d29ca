"""Rewrites the command line for Hydra, and reads back what was rewritten.

Hydra would take `scenario=` for a config group, knows no key inside a scenario file, and cannot
parse a path with accents or brackets. Those overrides are therefore handed to it as quoted text.
"""

import itertools
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString

from gpuped.errors import InputError

EDITS = "edits"
"""The config key that holds those overrides, each under its own key spelt in hexadecimal."""
COMPLETION = {"-sc", "--shell-completion"}

# Without `output`, Hydra's run folder holds the results. With it, Hydra leaves nothing behind.
_NO_RUN_FOLDER = ["hydra.run.dir=.", "hydra.output_subdir=null"]
_FUNCTION = re.compile(r"(range|choice|sort|shuffle|tag|int|float|str|bool)\(.*\)")
_PATH_KEY = re.compile(r"scenario\.(plan|floors\..+\.plan|fire\.fds)")
_MOST_VALUES = 100_000
_EDITED = ("scenario.", "scan.", "vary.", "find.")


def split(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the overrides, and the options. Hydra's parser wants all overrides side by side."""
    options = [word for word in arguments if not re.match(r"[^-][^=]*=", word)]
    return [word for word in arguments if word not in options], options


def for_hydra(arguments: Sequence[str], *, sweeping: bool) -> list[str]:
    overrides: list[str] = []
    for argument in arguments:
        key, _, value = argument.lstrip("+").partition("=")
        if value.count("(") + value.count("[") + value.count("{") > 16:
            from gpuped.scenario.files import check_nesting

            check_nesting(value, key)
        if key == "scenario":
            values = _choices(value) if sweeping and not os.path.exists(value) else [value]
            argument = "scenario=" + ",".join(_literal(_unquoted(each)) for each in values)
        elif key.startswith(_EDITED):
            values = _choices(value) if sweeping and key.startswith("scenario.") else [value]
            quote = _literal if _PATH_KEY.fullmatch(key) else _resolved
            argument = f"++{edit_key(key)}=" + ",".join(map(quote, values))
        elif key == "output" and value != "null":
            argument = f"output={_resolved(_unquoted(value))}"
            overrides[:0] = [] if "output_dir" in value or sweeping else _NO_RUN_FOLDER
        elif key.startswith("model."):
            # Forced in, so that the model itself names an unknown key and its own keys.
            argument = f"++{key}={value}"
        overrides.append(argument)
    return overrides


def edit_key(key: str) -> str:
    return f"{EDITS}.x{key.encode(errors='surrogateescape').hex()}"


def own_key(key: str) -> str:
    """Return a key as the user wrote it."""
    spelt = re.fullmatch(rf"{EDITS}\.x((?:[0-9a-f]{{2}})+)", key)
    return bytes.fromhex(spelt[1]).decode(errors="surrogateescape") if spelt else key


def read_edits(edits: Mapping[str, str]) -> dict[str, Any]:
    """Turn texts into values. The keys are in full, such as `scenario.max_steps`."""
    return {key: _value(key, str(text)) for key, text in edits.items()}


def _value(key: str, text: str) -> Any:
    from gpuped.scenario.files import parse_yaml
    from gpuped.scenario.values import as_numbers

    if key.startswith("scan."):
        inner = key.removeprefix("scan.")
        if text.startswith("[") and text.endswith("]"):
            return [_value(inner, each) for each in _choices(text[1:-1]) if each]
        return (
            [_value(inner, each) for each in _choices(text)] if _FUNCTION.fullmatch(text) else text
        )
    if key == "scenario" or _PATH_KEY.fullmatch(key):
        return _unquoted(text)
    if key.startswith(_EDITED):
        if _FUNCTION.fullmatch(text):
            text, *more = _choices(text)
            if more:
                raise InputError(f"{key} is given several values. Add -m to sweep over them.")
        # Hydra's way to write a mapping has no space after the colon, and YAML needs one.
        return (
            parse_yaml(
                re.sub(r"([{,]\s*[^\s:,{}\[\]\d][^:,{}\[\]]*):(?=\S)", r"\1: ", text)
                if text.lstrip("[ ").startswith("{")
                else text,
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
    """Return the values of a sweep: those between its commas, outside any brackets or quotes."""
    if _FUNCTION.fullmatch(text):
        parsed = OverridesParser.create().parse_override(f"value={text}")
        if not parsed.is_sweep_override():
            return [parsed.get_value_element_as_str()]
        values = list(itertools.islice(parsed.sweep_string_iterator(), _MOST_VALUES + 1))
        if not 0 < len(values) <= _MOST_VALUES:
            raise InputError(f"{text} must give from 1 to {_MOST_VALUES:,} values. Change it.")
        return values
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


def _resolved(text: str) -> str:
    """Quote a text, and leave `${...}` to OmegaConf.

    It may name another override of the scenario.
    """
    return _quoted(re.sub(r"\$\{(scenario\.[^}]+)\}", lambda key: f"${{{edit_key(key[1])}}}", text))


def _literal(text: str) -> str:
    """Quote a text, so that OmegaConf resolves no `${...}` in it."""
    return _quoted(re.sub(r"(\\*)\$\{", r"\1\1\\${", text))

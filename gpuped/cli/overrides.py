"""Rewrites the command line for Hydra.

Hydra would take `scenario=` for a config group, knows no key inside a scenario file, and cannot
parse a path with accents or brackets. Those overrides are therefore handed to it as quoted text.
"""

import re
from collections.abc import Sequence

from hydra.core.override_parser.types import Quote, QuotedString

from gpuped.errors import InputError

SCENARIO_EDITS = "scenario_edits"

# Without `output`, Hydra's run folder holds the results. With it, Hydra leaves nothing behind.
_NO_RUN_FOLDER = ["hydra.run.dir=.", "hydra.output_subdir=null"]


def for_hydra(arguments: Sequence[str]) -> list[str]:
    rewritten: list[str] = []
    defaults: list[str] = []
    for argument in arguments:
        if argument in ("-m", "--multirun"):
            raise InputError(f"{argument} is not supported. Run each configuration on its own.")
        key, is_override, value = argument.partition("=")
        key = key.lstrip("+")
        if not is_override:
            pass
        elif key == "scenario":
            argument = f"scenario={_literal(_unquoted(value))}"
        elif key.startswith("scenario."):
            edit = f"{key.removeprefix('scenario.')}={value}"
            argument = f"+{SCENARIO_EDITS}.edit{len(rewritten)}={_literal(edit)}"
        elif key == "output" and value != "null":
            argument = f"output={_quoted(_unquoted(value))}"
            defaults = _NO_RUN_FOLDER
        elif key.startswith("model."):
            # Forced in, so that the model itself names an unknown key and its own keys.
            argument = f"++{key}={value}"
        rewritten.append(argument)
    # Hydra's parser wants all overrides side by side.
    first = next((i for i, word in enumerate(rewritten) if re.match(r"[^-][^=]*=", word)), 0)
    return rewritten[:first] + defaults + rewritten[first:]


def _unquoted(value: str) -> str:
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] in "'\"" else value


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _literal(text: str) -> str:
    """Quoted, and with no `${...}` left for OmegaConf to resolve."""
    return _quoted(re.sub(r"(\\*)\$\{", r"\1\1\\${", text))

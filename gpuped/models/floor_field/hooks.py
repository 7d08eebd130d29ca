"""A user's own rule, as integer tables. docs/models/own_rule.md describes the hooks."""

import base64
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gpuped import checks
from gpuped.arrays import Ints, Reals
from gpuped.errors import InputError
from gpuped.models.common.random_stream import chance
from gpuped.models.common.weights import MAX_COUPLING, log_weight
from gpuped.space.grid.cells import STEPS, Grid

DEFAULT_REACH, _MOST_REACH = 2, 8
# These keep a sum of log-weights within 32 bits.
_MOST_POTENTIAL, _MOST_FROM_OTHERS = 10_000, 6_000
_UNIT_STEPS = STEPS / np.hypot(*STEPS.T)[:, None]
Tables = dict[str, Ints]


def tabulate(model: Any, directions: int, grid_of: Callable[[], Grid]) -> Tables:
    """Call each hook that a model has, and return its table by the hook's name.

    | Hook | Axes of its table |
    | --- | --- |
    | `friction` | The number of rivals, from 0 to 8 |
    | `potential` | cell |
    | `turning` | (direction of the last step, direction) |
    | `interaction` | (place, 2 + 2 directions): the place's dx and dy from the mover, and then the
      term for each direction with someone of the same route, and with someone of another |
    """
    tables: Tables = {}
    if "friction" in (hooks := model._own_hooks()):
        shares = _values(model, "friction", (0, 1), rivals=np.arange(2, 9))
        tables["friction"] = np.array([0, 0, *map(chance, shares.tolist())])
    if "potential" in hooks:
        x, y = grid_of().centres.T
        tables["potential"] = _terms(model, "potential", _MOST_POTENTIAL, x=x, y=y)
    if "turning" in hooks:
        eighths = np.arange(directions) % 4 * 2 + np.arange(directions) // 4
        turn = 4 - np.abs((eighths[:, None] - eighths) % 8 - 4)
        tables["turning"] = _terms(model, "turning", MAX_COUPLING, angle=turn * np.pi / 4)
    if "interaction" in hooks:
        tables["interaction"] = _interaction(model, directions)
    return tables


def _interaction(model: Any, directions: int) -> Ints:
    reach = checks.whole("model.reach", getattr(model, "reach", DEFAULT_REACH), 1, _MOST_REACH)
    side = np.arange(-2 * reach - 1, 2 * reach + 2)
    places = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    from_target = places[:, None, None] - STEPS[:directions] + np.zeros((2, 1, 1), np.int64)
    forward = _UNIT_STEPS[:directions]
    ahead, left = (
        (from_target * way).sum(axis=-1).round(12) + 0.0
        for way in (forward, forward[:, ::-1] * (-1, 1))
    )
    opposed = np.broadcast_to([[False], [True]], ahead.shape)
    near = (np.maximum(np.abs(ahead), np.abs(left)) <= reach) & np.asarray(places.any(axis=1))[
        :, None, None
    ]
    terms, most = np.zeros(near.shape, np.int64), _MOST_FROM_OTHERS // (2 * reach + 1) ** 2
    terms[near] = _terms(
        model, "interaction", most, ahead=ahead[near], left=left[near], opposed=opposed[near]
    )
    return np.asarray(np.hstack([places, terms.reshape(len(places), -1)])[terms.any(axis=(1, 2))])


def _terms(model: Any, hook: str, most: float, **arguments: Any) -> Ints:
    return log_weight(_values(model, hook, (-most, most), **arguments))


def _values(model: Any, hook: str, limits: tuple[float, float], **arguments: Any) -> Reals:
    """Call a hook with flat arrays, and check what it returns. Minus infinity forbids a move."""
    name, shape = f"{type(model).__name__}.{hook}", np.shape(next(iter(arguments.values())))
    flat = {key: np.ravel(each) for key, each in arguments.items()}
    size, (low, high) = int(np.prod(shape)), limits
    try:
        with np.errstate(all="ignore"):
            returned = getattr(model, hook)(*(each.copy() for each in flat.values()))
        values = np.asarray(returned).astype(np.float64, casting="same_kind")
    except Exception as error:
        raise InputError(
            f"the hook {name} failed with {type(error).__name__}: {error}. It is given NumPy "
            "arrays "
            f"({', '.join(arguments)}), and must return an array of numbers."
        ) from error
    if values.shape not in ((), (size,)):
        raise InputError(
            f"the hook {name} returned the shape {values.shape}. Return one number for each entry "
            f"of its arguments, which have the shape {(size,)}."
        )
    values = np.broadcast_to(values, size)
    values = np.where(np.isneginf(values) & (low < 0), low, values)
    if len(bad := np.flatnonzero(~((low - 1e-9 <= values) & (values <= high + 1e-9)))):
        place = ", ".join(f"{key}={each[bad[0]]:g}" for key, each in flat.items())
        value = "NaN" if np.isnan(values[bad[0]]) else f"{values[bad[0]]:g}"
        raise InputError(
            f"the hook {name} returned {value} at {place}. Return numbers from {low:g} to {high:g}."
        )
    return np.asarray(values.clip(low, high).reshape(shape))


def as_text(tables: Tables) -> dict[str, str]:
    packed = {name: zlib.compress(each.astype("<i8").tobytes()) for name, each in tables.items()}
    return {name: base64.b64encode(each).decode() for name, each in packed.items()}


def from_text(texts: Mapping[str, str], directions: int, cells: int) -> Tables:
    shapes = {
        "friction": (9,),
        "potential": (cells,),
        "turning": (directions, directions),
        "interaction": (-1, 2 + 2 * directions),
    }
    try:
        most = 8 * cells + 2**20
        unpacked = {
            name: zlib.decompressobj().decompress(base64.b64decode(text), most)
            for name, text in texts.items()
        }
        return {n: np.frombuffer(each, "<i8").reshape(shapes[n]) for n, each in unpacked.items()}
    except (ValueError, KeyError, zlib.error):
        raise InputError("the tables of this model's hooks are damaged. Run it again.") from None

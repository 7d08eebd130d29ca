"""An index with which xarray selects points by any of their swept keys. It needs xarray."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray
from xarray.core.indexing import IndexSelResult


class SweptIndex(xarray.Index):
    """Unlike a MultiIndex, it leaves `point` as it is, and the dataset can still be saved."""

    def __init__(self, values: Mapping[Hashable, Any]) -> None:
        self._values = {key: np.asarray(each) for key, each in values.items()}

    @classmethod
    def from_variables(cls, variables: Mapping[Any, Any], *, options: Any) -> "SweptIndex":
        return cls({key: each.values for key, each in variables.items()})

    @classmethod
    def concat(cls, indexes: Any, dim: Hashable, positions: Any = None) -> "SweptIndex":
        keys = indexes[0]._values
        return cls({key: np.concatenate([each._values[key] for each in indexes]) for key in keys})

    def create_variables(self, variables: Any = None) -> dict[Any, Any]:
        return {key: xarray.Variable("point", each) for key, each in self._values.items()}

    def isel(self, indexers: Mapping[Any, Any]) -> "SweptIndex | None":
        rows = getattr(indexers["point"], "values", indexers["point"])
        chosen = {key: each[rows] for key, each in self._values.items()}
        is_flat = all(np.ndim(each) == 1 for each in chosen.values())
        return SweptIndex(chosen) if is_flat else None

    def equals(self, other: Any, *, exclude: Any = None) -> bool:
        return isinstance(other, SweptIndex) and repr(self._lists()) == repr(other._lists())

    def _lists(self) -> dict[Hashable, Any]:
        return {key: each.tolist() for key, each in self._values.items()}

    def sel(self, labels: Mapping[Any, Any], method: str | None = None, **_: Any) -> IndexSelResult:
        chosen = np.all(
            [_matches(self._values[key], e, method) for key, e in labels.items()], axis=0
        )
        if not len(rows := np.flatnonzero(chosen)):
            raise KeyError(f"no point has {dict(labels)}")
        is_one = len(rows) == 1 and all(map(np.isscalar, labels.values()))
        return IndexSelResult({"point": int(rows[0]) if is_one else rows})


def _matches(values: Any, label: Any, method: str | None) -> Any:
    if isinstance(label, slice):
        low, high = (values if end is None else end for end in (label.start, label.stop))
        return (low <= values) & (values <= high)
    wanted = np.ravel(label)
    if values.dtype.kind != "f" and method != "nearest":
        return np.isin(values, wanted)
    gaps = np.abs(values[:, None] - wanted)
    most = np.nanmin(gaps, axis=0) if method == "nearest" else 1e-12 * np.abs(wanted)
    return (gaps <= most).any(axis=1)

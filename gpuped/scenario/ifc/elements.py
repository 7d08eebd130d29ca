"""The one place that uses ifcopenshell: a model's elements as triangles, in metres."""

import itertools
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpuped.errors import InputError
from gpuped.scenario.ifc.meshes import NO_MESH, Mesh

_KINDS = {
    "space": ("IfcSpace",),
    "slab": ("IfcSlab",),
    "wall": ("IfcWall", "IfcCurtainWall", "IfcColumn", "IfcWindow"),
    "railing": ("IfcRailing",),
    "stair": ("IfcStair", "IfcStairFlight"),
    "ramp": ("IfcRamp", "IfcRampFlight"),
}
_END = b"END-ISO-10303-21"


@dataclass(frozen=True, eq=False)
class Element:
    name: str
    mesh: Mesh
    storey: str | None = None
    width: float | None = None
    is_outdoors: bool = False
    is_fire_exit: bool = False


@dataclass(frozen=True)
class Storey:
    name: str
    elevation: float
    above_ground: float
    """As the model states it."""


class Elements:
    """
    Attributes:
        by_kind: Also `door`, with the shape of its opening, and `gap` for an opening with no door.
    """

    def __init__(self, path: Path, limit: int) -> None:
        try:
            import ifcopenshell.geom
            import ifcopenshell.util.element
            import ifcopenshell.util.placement
            import ifcopenshell.util.unit
        except ImportError:
            raise InputError(
                f"{path} is an IFC model, which needs ifcopenshell. Install the extra ifc, as in "
                f'pip install "gpuped[ifc]".'
            ) from None
        self._ifc: Any = ifcopenshell
        try:
            self._file = self._open(path, limit)
            self._read()
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged model can raise nearly anything
            reason = " ".join(str(error).split()) or type(error).__name__
            raise InputError(
                f"{path} is no readable IFC file ({reason}). Export it again."
            ) from None
        if not self.storeys:
            raise InputError(f"{path} has no storeys. Export it with its IfcBuildingStorey levels.")

    def _open(self, path: Path, limit: int) -> Any:
        if not zipfile.is_zipfile(path):
            with path.open("rb") as file:
                head = file.read(200)
                file.seek(max(path.stat().st_size - 4096, 0))
                if b"ISO-10303-21" not in head or _END not in file.read():
                    raise ValueError(
                        "it is cut short"
                        if head.startswith((b"ISO", b"PK"))
                        else "it is no STEP text"
                    )
            return self._ifc.open(str(path), ".ifc")
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
            models = [each for each in archive.infolist() if each.filename.lower().endswith(".ifc")]
            if len(models) != 1:
                raise InputError(f"{path} holds {len(models)} .ifc files. Give one alone.")
            if (size := models[0].file_size) > limit:
                raise InputError(
                    f"{path} unpacks to {size:,} bytes, and the limit is {limit:,}. Simplify it."
                )
            Path(folder, "model.ifc").write_bytes(archive.read(models[0]))
            return self._open(Path(folder, "model.ifc"), limit)

    def _read(self) -> None:
        util, storeys = self._ifc.util, self._file.by_type("IfcBuildingStorey")
        self._unit = util.unit.calculate_unit_scale(self._file) if storeys else 1
        self._storey_names = dict(
            zip(storeys, unique(s.Name or "storey" for s in storeys), strict=True)
        )
        self.storeys = []
        for storey, name in self._storey_names.items():
            stated = (storey.Elevation or 0) * self._unit
            placed = util.placement.get_local_placement(storey.ObjectPlacement)[2, 3] * self._unit
            self.storeys.append(
                Storey(
                    name,
                    round(float(placed or stated), 3),
                    stated if storey.Elevation is not None else placed,
                )
            )
        self.unreadable: list[str] = []
        self.by_kind = {
            kind: [
                self._element(each, kind)
                for name in types
                for each in self._file.by_type(name)
                if not self._is_part(each)
            ]
            for kind, types in _KINDS.items()
        }
        self.by_kind["door"] = [
            self._element(door, "door") for door in self._file.by_type("IfcDoor")
        ]
        self.by_kind["gap"] = [
            self._element(opening, "gap")
            for opening in self._file.by_type("IfcOpeningElement")
            if not opening.HasFillings
            and any(r.RelatingBuildingElement.is_a("IfcWall") for r in opening.VoidsElements)
        ]

    def _is_part(self, product: Any) -> bool:
        whole = self._ifc.util.element.get_aggregate(product)
        return bool(whole) and any(
            whole.is_a(name) for name in ("IfcStair", "IfcRamp", "IfcRoof", "IfcCurtainWall")
        )

    def _element(self, product: Any, kind: str) -> Element:
        util, name = self._ifc.util.element, (product.Name or "").strip()
        shaped = [product]
        if kind == "door":
            shaped = [
                r.RelatingOpeningElement
                for r in product.FillsVoids
                if r.RelatingOpeningElement.Representation
            ] or shaped
        elif kind != "space":
            shaped += [
                part for part in _parts(product) if kind == "railing" or not part.is_a("IfcRailing")
            ]
        is_roof = getattr(product, "PredefinedType", None) == "ROOF"
        mesh = (
            NO_MESH
            if is_roof
            else np.concatenate([self._mesh(each, whole=kind == "wall") for each in shaped])
        )
        facts: dict[str, Any] = {}
        for properties in util.get_psets(product).values() if kind in ("space", "door") else ():
            facts |= properties
        if kind == "space":
            name = " | ".join(dict.fromkeys(filter(None, (name, (product.LongName or "").strip()))))
        types = (
            getattr(product, key, None) for key in ("PredefinedType", "InteriorOrExteriorSpace")
        )
        return Element(
            name or kind,
            mesh,
            self._storey_names.get(util.get_aggregate(product) or util.get_container(product)),
            (getattr(product, "OverallWidth", None) or 0) * self._unit or None,
            is_outdoors="EXTERNAL" in types or facts.get("IsExternal") is True,
            is_fire_exit=facts.get("FireExit") is True,
        )

    def _mesh(self, product: Any, *, whole: bool) -> Mesh:
        """`whole` leaves its openings uncut, so that a window is no way out."""
        if not product.Representation:
            return NO_MESH
        settings = self._ifc.geom.settings()
        settings.set("use-world-coords", True)
        settings.set("disable-opening-subtractions", whole)
        try:
            shape = self._ifc.geom.create_shape(settings, product)
        except RuntimeError:
            self.unreadable.append(f"{product.is_a()} {product.Name}")
            return NO_MESH
        corners = np.reshape(shape.geometry.faces, (-1, 3)).astype(int)
        return np.asarray(np.reshape(shape.geometry.verts, (-1, 3))[corners], np.float64)


def _parts(product: Any) -> Iterator[Any]:
    for relation in product.IsDecomposedBy:
        for part in relation.RelatedObjects:
            yield part
            yield from _parts(part)


def unique(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """A name that is used again gets a number."""
    used, found = set(taken), []
    for name in names:
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        found.append(next(each for each in itertools.chain([name], numbered) if each not in used))
        used.add(found[-1])
    return found

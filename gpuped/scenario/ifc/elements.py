"""The one place that uses ifcopenshell: a model's elements as triangles, in metres."""

import fnmatch
import itertools
import os
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gpuped import checks
from gpuped.errors import InputError
from gpuped.scenario.ifc.meshes import NO_MESH, Mesh

# The first that fits counts. Any other element is `solid`.
_KINDS = {
    "space": ("IfcSpace",),
    "door": ("IfcDoor",),
    "opening": ("IfcOpeningElement",),
    "terrain": ("IfcSite", "IfcGeographicElement"),
    "nothing": ("IfcFeatureElementSubtraction", "IfcVirtualElement", "IfcSurfaceFeature"),
    "stair": ("IfcStair", "IfcStairFlight"),
    "ramp": ("IfcRamp", "IfcRampFlight"),
    "furniture": ("IfcFurnishingElement", "IfcFlowTerminal"),
    "transport": ("IfcTransportElement",),
}
# These have no way through them, so their convex hull stands for them.
_CONVEX = ("IfcWindow", "IfcColumn", "IfcFurnishingElement", "IfcFlowTerminal")
_END = b"END-ISO-10303-21"


@dataclass(frozen=True, eq=False)
class Element:
    """One element. A door has the shape of its opening, and a stair that of all its parts.

    Attributes:
        hosts: For a door or an opening, the numbers of the elements that it is cut into.
    """

    name: str
    ifc_class: str
    mesh: Mesh
    number: tuple[int, int] = (0, 0)
    storey: str | None = None
    width: float | None = None
    hosts: tuple[tuple[int, int], ...] = ()
    is_convex: bool = False
    is_outdoors: bool = False
    is_fire_exit: bool = False
    zones: tuple[str, ...] = ()

    @cached_property
    def bottom(self) -> float:
        return float(self.mesh[..., 2].min(initial=np.inf))

    @cached_property
    def top(self) -> float:
        return float(self.mesh[..., 2].max(initial=-np.inf))

    @cached_property
    def hull(self) -> BaseGeometry:
        return shapely.MultiPoint(np.unique(self.mesh[..., :2].reshape(-1, 2), axis=0)).convex_hull


@dataclass(frozen=True)
class Storey:
    name: str
    elevation: float
    stated: float
    """The elevation above the building's own zero, as the model states it."""


class Elements:
    """The elements of one building, from one file or several.

    Attributes:
        by_kind: By the keys of _KINDS, and `solid`. An `opening` is one that has no door.
        left_out: The elements that the user has left out.
    """

    def __init__(self, paths: Sequence[Path], limit: int, leave_out: Sequence[str]) -> None:
        try:
            import ifcopenshell.geom
            import ifcopenshell.util.element
            import ifcopenshell.util.placement
            import ifcopenshell.util.unit
        except ImportError:
            raise InputError(
                f"{paths[0]} is an IFC model, which needs ifcopenshell. Install the extra ifc, as "
                f'in pip install "gpuped[ifc]".'
            ) from None
        self._ifc: Any = ifcopenshell
        self._unmatched, self._leave_out, self._names = set(leave_out), leave_out, set[str]()
        self.storeys: list[Storey] = []
        self.by_kind: dict[str, list[Element]] = defaultdict(list)
        self.unreadable: list[str] = []
        self.left_out: list[Element] = []
        for self._file_number, path in enumerate(paths):
            try:
                self._read(self._open(path, limit))
            except (InputError, MemoryError):
                raise
            except Exception as error:  # a damaged model can raise nearly anything
                reason = " ".join(str(error).split()) or type(error).__name__
                raise InputError(
                    f"{path} is no readable IFC file ({reason}). Export it again."
                ) from None
        if not self.storeys:
            raise InputError(
                f"{paths[0]} has no storeys. Export it with its IfcBuildingStorey levels."
            )
        for pattern in sorted(self._unmatched):
            hint = checks.suggest(pattern, sorted(self._names))
            raise InputError(
                f"leave_out has {pattern}, which is no class or name in the model. {hint}"
            )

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

    def _read(self, file: Any) -> None:
        if not (storeys := file.by_type("IfcBuildingStorey")) and not file.by_type("IfcElement"):
            return
        self._unit = self._ifc.util.unit.calculate_unit_scale(file)
        self._storey_names = {each: self._storey(each) for each in storeys}
        classes = ("IfcSpace", "IfcSite", "IfcElement")
        products = [each for name in classes for each in file.by_type(name)]
        self._meshes = self._tessellated(file, [each for each in products if each.Representation])
        for product in products:
            kind = _kind_of(product)
            if kind == "nothing" or (kind == "opening" and _is_filled_by_a_door(product)):
                continue
            is_part = any(
                _kind_of(whole) in ("stair", "ramp", "door") for whole in self._wholes(product)
            )
            if is_part and not product.is_a("IfcRailing"):
                continue
            element = self._element(product, kind)
            if self._is_left_out(product):
                self.left_out.append(element)
            elif len(element.mesh) or kind in ("stair", "ramp", "transport"):
                self.by_kind[kind].append(element)

    def _storey(self, storey: Any) -> str:
        """Note a storey, unless an earlier file has it. Return its name."""
        stated = (storey.Elevation or 0) * self._unit
        placed = (
            self._ifc.util.placement.get_local_placement(storey.ObjectPlacement)[2, 3] * self._unit
        )
        elevation, name = round(float(placed or stated), 3), storey.Name or "storey"
        for known in self.storeys if self._file_number else ():
            if abs(known.elevation - elevation) < 0.05:
                return known.name
        (name,) = unique([name], (each.name for each in self.storeys))
        self.storeys.append(Storey(name, elevation, placed if storey.Elevation is None else stated))
        return name

    def _tessellated(self, file: Any, products: list[Any]) -> dict[int, Mesh]:
        settings, meshes = self._ifc.geom.settings(), {}
        settings.set("use-world-coords", True)

        def keep(number: int, shape: Any) -> None:
            corners = np.reshape(shape.geometry.faces, (-1, 3)).astype(int)
            meshes[number] = np.asarray(np.reshape(shape.geometry.verts, (-1, 3))[corners], float)

        cores = min(os.cpu_count() or 1, 8)
        for shape in (
            self._ifc.geom.iterate(settings, file, cores, include=products) if products else ()
        ):
            keep(shape.id, shape)
        for product in (each for each in products if each.id() not in meshes):
            try:
                keep(product.id(), self._ifc.geom.create_shape(settings, product))
            except RuntimeError:
                kinds = {
                    each.RepresentationIdentifier for each in product.Representation.Representations
                }
                if "Body" in kinds and _kind_of(product) not in ("nothing", "terrain"):
                    self.unreadable.append(f"{product.is_a()} {product.Name}")
        return meshes

    def _wholes(self, product: Any) -> Iterator[Any]:
        for _ in range(10):  # a damaged model may have a circle
            if not (product := self._ifc.util.element.get_aggregate(product)):
                return
            yield product

    def _is_left_out(self, product: Any) -> bool:
        self._names.add(product.is_a())
        owners = [product, *(each for each in self._wholes(product) if each.is_a("IfcElement"))]
        matching = {
            pattern
            for pattern, each in itertools.product(self._leave_out, owners)
            if each.is_a(pattern)
            or pattern in (each.GlobalId, each.Name)
            or fnmatch.fnmatchcase((each.Name or "").casefold(), pattern.casefold())
        }
        self._unmatched -= matching
        return bool(matching)

    def _element(self, product: Any, kind: str) -> Element:
        util, name, shaped = self._ifc.util.element, (product.Name or "").strip(), [product]
        if kind in ("stair", "ramp", "door"):
            shaped += [part for part in _parts(product) if not part.is_a("IfcRailing")]
        openings = [product] if kind == "opening" else []
        if kind == "door":
            openings = [each.RelatingOpeningElement for each in product.FillsVoids]
            shaped = [each for each in openings if each.id() in self._meshes] or shaped
        facts: dict[str, Any] = {}
        for properties in util.get_psets(product).values() if kind in ("space", "door") else ():
            facts |= properties
        if kind == "space":
            name = " | ".join(dict.fromkeys(filter(None, (name, (product.LongName or "").strip()))))
        types = [
            getattr(product, key, None) for key in ("PredefinedType", "InteriorOrExteriorSpace")
        ]
        groups = (getattr(each, "RelatingGroup", None) for each in product.HasAssignments)
        hosts = (cut.RelatingBuildingElement for each in openings for cut in each.VoidsElements)
        return Element(
            name or kind,
            product.is_a(),
            np.concatenate([self._meshes.get(each.id(), NO_MESH) for each in shaped]),
            (self._file_number, product.id()),
            self._storey_names.get(util.get_aggregate(product) or util.get_container(product)),
            (getattr(product, "OverallWidth", None) or 0) * self._unit or None,
            tuple((self._file_number, each.id()) for each in hosts),
            is_convex=any(map(product.is_a, _CONVEX)),
            is_outdoors="EXTERNAL" in types or facts.get("IsExternal") is True,
            is_fire_exit=facts.get("FireExit") is True,
            zones=tuple(
                each.Name for each in groups if each and each.is_a("IfcZone") and each.Name
            ),
        )


def _kind_of(product: Any) -> str:
    return next((kind for kind, names in _KINDS.items() if any(map(product.is_a, names))), "solid")


def _is_filled_by_a_door(opening: Any) -> bool:
    return any(each.RelatedBuildingElement.is_a("IfcDoor") for each in opening.HasFillings)


def _parts(product: Any) -> Iterator[Any]:
    for relation in product.IsDecomposedBy:
        for part in relation.RelatedObjects:
            yield part
            yield from _parts(part)


def unique(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Give a number to each name that is used again."""
    used, found = set(taken), []
    for name in names:
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        found.append(next(each for each in itertools.chain([name], numbered) if each not in used))
        used.add(found[-1])
    return found

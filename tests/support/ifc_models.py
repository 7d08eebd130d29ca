"""Small building models of our own, made with ifcopenshell's API."""

import ifcopenshell.api
import numpy as np
import shapely
from shapely import affinity, box

RISE = 3.0


class Model:
    def __init__(self, schema="IFC4", prefix=None, angle=0, origin=(0, 0)):
        self.angle, self.origin = angle, origin
        self.file = ifcopenshell.api.run("project.create_file", version=schema)
        person, company = self.run("owner.add_person"), self.run("owner.add_organisation")
        self.run("owner.add_person_and_organisation", person=person, organisation=company)
        self.run("owner.add_application")
        self.project = self.run("root.create_entity", ifc_class="IfcProject", name="house")
        length = self.run("unit.add_si_unit", unit_type="LENGTHUNIT", prefix=prefix)
        self.run("unit.assign_unit", units=[length])
        self.scale, self.storeys = 1000 if prefix else 1, {}
        whole = self.run("context.add_context", context_type="Model")
        self.body = self.run(
            "context.add_context",
            context_type="Model",
            context_identifier="Body",
            target_view="MODEL_VIEW",
            parent=whole,
        )

    def run(self, name, /, **arguments):
        return ifcopenshell.api.run(name, self.file, **arguments)

    def storey(self, name, elevation):
        storey = self.storeys[elevation] = self.run(
            "root.create_entity", ifc_class="IfcBuildingStorey", name=name
        )
        storey.Elevation = elevation * self.scale
        self.run("aggregate.assign_object", products=[storey], relating_object=self.project)

    def add(self, kind, name, *prisms):
        """Each prism is a convex shape with its bottom and its top, which may be by corner."""
        product, points, faces = self.run("root.create_entity", ifc_class=kind, name=name), [], []
        for shape, low, high in prisms:
            ring = shapely.geometry.polygon.orient(shape).exterior
            flat = shapely.get_coordinates(ring)[:-1]
            turned = affinity.translate(
                affinity.rotate(ring, self.angle, origin=(0, 0)), *self.origin
            )
            corners, n = shapely.get_coordinates(turned)[:-1], len(flat)
            tops = high(*flat.T) if callable(high) else np.full(n, high)
            points.append(
                [
                    (*xy, z)
                    for heights in (np.full(n, low), tops)
                    for xy, z in zip(corners.tolist(), heights.astype(float).tolist(), strict=True)
                ]
            )
            sides = [[i, (i + 1) % n, (i + 1) % n + n, i + n] for i in range(n)]
            faces.append([[*range(n)][::-1], [*range(n, 2 * n)], *sides])
        self.run("geometry.edit_object_placement", product=product)
        if prisms:
            shape = self.run(
                "geometry.add_mesh_representation",
                context=self.body,
                vertices=points,
                faces=faces,
                force_faceted_brep=True,
            )
            self.run("geometry.assign_representation", product=product, representation=shape)
        return product

    def door(self, name, wall, shape, level):
        opening = self.add("IfcOpeningElement", name, (shape, level, level + 2))
        self.run("feature.add_feature", feature=opening, element=wall)
        self.run("feature.add_filling", opening=opening, element=self.add("IfcDoor", name))


def _steps(start, way, first, count, width=1.2):
    """Treads of 0.28 m that rise by a sixteenth of a storey, from the middle of the first riser."""
    way = np.array(way)
    lines = (
        shapely.LineString([start + 0.28 * n * way, start + 0.28 * (n + 1) * way])
        for n in range(count)
    )
    tops = (np.arange(count) + first) * RISE / 16
    return [
        (line.buffer(width / 2, cap_style="flat"), top - 0.05, top)
        for line, top in zip(lines, tops, strict=True)
    ]


def _spiral():
    def wedge(n):
        angles = np.radians([24 * n, 24 * (n + 1)])
        return shapely.Polygon([(4, 4), *zip(4 + np.cos(angles), 4 + np.sin(angles), strict=True)])

    return [(wedge(n), (n + 1) * RISE / 16 - 0.05, (n + 1) * RISE / 16) for n in range(15)]


HALF = 1.45, 1.5
STAIRS = {
    "straight": _steps((2, 4), (1, 0), 1, 15),
    "L": [
        *_steps((2, 2), (1, 0), 1, 7),
        (box(3.96, 1.4, 5.16, 2.6), *HALF),
        *_steps((4.56, 2.6), (0, 1), 9, 7),
    ],
    "U": [
        *_steps((2, 3), (1, 0), 1, 7),
        (box(3.96, 2.4, 5.16, 5), *HALF),
        *_steps((3.96, 4.4), (-1, 0), 9, 7),
    ],
    "spiral": _spiral(),
    "ramp": [(box(1.5, 3, 6.5, 4.5), -0.1, lambda x, _: (x - 1.5) / 5 * RISE)],
    "shapeless": [],
}


def house(path, stair="U", spaces=True, **settings):
    """Two storeys of 12 x 8 m, each a hall with a column and an office. A store has no door."""
    model = Model(**settings)
    for name, level in (("Ground", 0), ("1. Floor", RISE)):
        model.storey(name, level)
        model.add(
            "IfcSlab", "slab", (box(-0.2, -0.2, 14, 8.2), level - 0.2, level)
        )  # with a terrace
        outer = (
            box(-0.2, -0.2, 12.2, 0),
            box(-0.2, 8, 12.2, 8.2),
            box(-0.2, 0, 0, 8),
            box(12, 0, 12.2, 8),
        )
        shapes = *outer, box(8, 0, 8.1, 8), box(8.1, 6, 12, 6.1)
        walls = [model.add("IfcWall", "wall", (shape, level, level + 2.8)) for shape in shapes]
        model.add("IfcColumn", "column", (box(6.5, 6.5, 7, 7), level, level + 2.8))
        model.door("Office door", walls[4], box(8, 1, 8.1, 1.9), level)
        if level:
            model.door("Balcony", walls[3], box(12, 2, 12.2, 3), level)
        else:
            model.door("Front", walls[0], box(1, -0.2, 2.1, 0), level)
        rooms = {
            "Hall": box(0, 0, 8, 8),
            "Office": box(8.1, 0, 12, 6),
            "Store": box(8.1, 6.1, 12, 8),
        }
        for number, (use, shape) in enumerate(rooms.items() if spaces else ()):
            space = model.add("IfcSpace", f"{int(level > 0)}.{number}", (shape, level, level + 2.8))
            space.LongName = use
    model.add("IfcRamp" if stair == "ramp" else "IfcStair", "Stair", *STAIRS[stair])
    model.file.write(str(path))
    return path

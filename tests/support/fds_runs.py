"""Writes small runs in FDS's own formats."""

import struct

import numpy as np


def _record(data):
    return struct.pack("<i", len(data)) + data + struct.pack("<i", len(data))


def _boxes(nodes, boxes, more):
    bounds = [" ".join(map(str, box)) + more for box in boxes]
    indices = (
        " ".join(str(np.abs(nodes[n // 2] - x).argmin()) for n, x in enumerate(box))
        for box in boxes
    )
    return [*bounds, *(f"{each} -1 -1" for each in indices)]


def write_run(
    folder,
    meshes,
    fields,
    times,
    *,
    centred=False,
    planes=None,
    old=False,
    solids=(),
    vents=(),
    units=None,
):
    """`meshes` have nodes along x, y and z. `fields` gives each quantity as f(t, x, y, z). `planes`
    are the first and last along z. `solids` and the open `vents` are boxes."""
    lines = ["TIMES", f" 0.0 {times[-1]}", "SURFACE", " INERT", "SURFACE", " OPEN"]
    for nodes in meshes:
        lines += ["GRID  mesh", " " + " ".join(str(len(each) - 1) for each in nodes)]
        for axis, own in zip("XYZ", nodes, strict=True):
            lines += [f"TRN{axis}", " 0", *(f" {n} {x:.5f}" for n, x in enumerate(own))]
        lines += ["OBST", f" {len(solids)}", *_boxes(nodes, solids, " 1 0 0 0 0 0 0")]
        lines += ["VENT", f" {len(vents)} 0", *_boxes(nodes, vents, " 1 1")]
    for number, nodes in enumerate(meshes, start=1):
        first, last = planes or (0, len(nodes[2]) - 1)
        bounds = 0, len(nodes[0]) - 1, 0, len(nodes[1]) - 1, first, last
        x, y, z = (np.append(np.nan, (own[1:] + own[:-1]) / 2) if centred else own for own in nodes)
        z, y, x = np.meshgrid(z[first : last + 1], y, x, indexing="ij")
        for nth, (quantity, field) in enumerate(fields.items()):
            listed = "" if old else f" # STRUCTURED & {' '.join(map(str, bounds))} ! {nth + 1}"
            name = f"case_{number}_{nth}.sf"
            lines += [
                f"{'SLCC' if centred else 'SLCF'} {number}{listed}",
                f" {name}",
                f" {quantity}",
                " q",
                f" {(units or {}).get(quantity, 1)}",
            ]
            with (folder / name).open("wb") as file:
                file.write(_record(b" " * 30) * 3 + _record(struct.pack("<6i", *bounds)))
                for time in times:
                    values = np.broadcast_to(field(time, x, y, z), x.shape).astype("<f4")
                    file.write(_record(struct.pack("<f", time)) + _record(values.tobytes()))
    (folder / "case.smv").write_text("\n".join(lines) + "\n")
    return folder / "case.smv"


def add_slices(run, other):
    """Put the slices of another run, which lies in a folder below, into `run`."""
    text = other.read_text()
    listed = text[text.index("SLC") :].replace(" case_", f" {other.parent.name}/case_")
    run.write_text(run.read_text() + listed)

"""Writes small runs in FDS's own formats."""

import struct

import numpy as np


def _record(data):
    return struct.pack("<i", len(data)) + data + struct.pack("<i", len(data))


def write_run(folder, meshes, fields, times, *, centred=False, planes=None, old=False, solid=None):
    """`meshes` have nodes along x, y and z. `fields` gives each quantity as f(t, x, y, z). `planes`
    are the first and last along z."""
    lines = ["TIMES", f" 0.0 {times[-1]}"]
    for nodes in meshes:
        lines += ["GRID  mesh", " " + " ".join(str(len(each) - 1) for each in nodes)]
        for axis, own in zip("XYZ", nodes, strict=True):
            lines += [f"TRN{axis}", " 0", *(f" {n} {x:.5f}" for n, x in enumerate(own))]
        lines += ["OBST", *([" 1", " " + " ".join(map(str, solid)), " 0"] if solid else [" 0"])]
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
                " 1",
            ]
            with (folder / name).open("wb") as file:
                file.write(_record(b" " * 30) * 3 + _record(struct.pack("<6i", *bounds)))
                for time in times:
                    values = np.broadcast_to(field(time, x, y, z), x.shape).astype("<f4")
                    file.write(_record(struct.pack("<f", time)) + _record(values.tobytes()))
    (folder / "case.smv").write_text("\n".join(lines) + "\n")
    return folder / "case.smv"

"""`gpuped preview`: a picture of the grid, even of a scenario that cannot run yet."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from gpuped.cli.overrides import read_edits
from gpuped.errors import InputError
from gpuped.report.files import replacing
from gpuped.report.plan import draw_plan
from gpuped.results.summary_text import aligned
from gpuped.scenario.loading import blaming, load_scenario
from gpuped.space.exits import NO_EXIT, Exits
from gpuped.space.raster import rasterise
from gpuped.space.site import Site
from gpuped.space.world import world_on


def preview(name: str, overrides: Sequence[str], output: Path) -> None:
    pairs = (each.removeprefix("scenario.").partition("=") for each in overrides)
    edits = read_edits({f"scenario.{key}": text for key, _, text in pairs})
    scenario = load_scenario(name, {key.partition(".")[2]: value for key, value in edits.items()})
    with blaming(scenario.source):
        grid = rasterise(scenario)
    exits, doors, problem = Exits((), np.full(grid.cells, NO_EXIT)), [], None
    try:
        with blaming(scenario.source):
            site = Site(scenario)
            exits, doors = site.exits, site.doors
            people = world_on(scenario, site).people
    except InputError as error:
        problem = error

    rows, columns = grid.links.shape
    figure = Figure(
        figsize=(12, float(np.clip(10 * rows / columns + 1.2, 3.5, 14))), layout="constrained"
    )
    draw_plan(figure.subplots(), scenario, grid, exits, doors)
    if output.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"cannot write {output}. Name a .png, .svg or .pdf file.")
    is_the_plan = (
        output.exists() and scenario.plan_file is not None and output.samefile(scenario.plan_file)
    )
    with replacing(output, overwrite=not is_the_plan) as draft:
        figure.savefig(draft, dpi=150)

    x, y = grid.origin
    print(f"{grid.cells:,} cells of {grid.cell_size:g} m, from ({x:.12g}, {y:.12g}) m")
    if exits.names:
        widths = zip(exits.names, exits.drawn_widths, exits.simulated_widths, strict=True)
        table = [(name, f"{drawn:.2f}", f"{simulated:.2f}") for name, drawn, simulated in widths]
        print(aligned([("exit", "drawn width (m)", "simulated width (m)"), *table]))
    if shown := [door for door in doors if door.kind != "neck"]:
        table = [
            (door.name, "{:.1f}, {:.1f}".format(*door.middle), f"{door.width:.2f}")
            for door in shown
        ]
        print(aligned([("door, under egress", "at (m)", "width (m)"), *table]))
    print(f"preview: {output}")
    if problem:
        raise problem
    print(f"people: {people}")

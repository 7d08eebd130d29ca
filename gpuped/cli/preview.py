"""`gpuped preview`: a picture of the grid, even of a scenario that cannot run yet."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from gpuped.cli.overrides import read_edits
from gpuped.errors import InputError, warn
from gpuped.models import ENGINEERING_MODEL, has_true_widths
from gpuped.report.figures.fonts import choose_fonts
from gpuped.report.figures.panels import Panels
from gpuped.report.figures.plan import draw_plan
from gpuped.report.files import replacing
from gpuped.report.replay.preview import preview_page
from gpuped.results.text.tables import aligned
from gpuped.scenario.loading import blaming, load_scenario
from gpuped.scenario.schema import Scenario
from gpuped.space.site import Site
from gpuped.space.world import world_on


def scenario_with(name: str, overrides: Sequence[str]) -> Scenario:
    pairs = (each.removeprefix("scenario.").partition("=") for each in overrides)
    edits = read_edits({f"scenario.{key}": text for key, _, text in pairs})
    return load_scenario(name, {key.partition(".")[2]: value for key, value in edits.items()})


def preview(name: str, overrides: Sequence[str], output: Path, floor: str | None) -> None:
    if output.suffix.lower() not in (".png", ".svg", ".pdf", ".html"):
        raise InputError(f"cannot write {output}. Name a .png, .svg, .pdf or .html file.")
    scenario, site, problem = scenario_with(name, overrides), None, None
    try:
        with blaming(scenario.source):
            site = Site(scenario, has_true_widths(scenario))
            people = world_on(scenario, site).people
    except InputError as error:
        problem = error
    if output.suffix.lower() == ".html":
        with replacing(output) as draft:
            draft.write_text(preview_page(scenario, site, floor, str(problem or "")), "utf-8")
    else:
        _write_picture(scenario, site, Panels(scenario, floor), output)
    for table in _tables(scenario, site) if site else ():
        print(table)
    print(f"preview: {output}")
    if problem:
        raise problem
    print(f"people: {people}")


def _write_picture(scenario: Scenario, site: Site | None, panels: Panels, output: Path) -> None:
    width = 16 if len(panels.titles) > 2 else 12
    height = np.clip((width - 2) * (panels.aspect(site) if site else 0.7) + 1.2, 3.5, 14)
    figure = Figure(figsize=(width, float(height)), layout="constrained")
    draw_plan(figure.subplots(), scenario, site, panels)
    if missing := choose_fonts(figure):
        warn(f"no font on this machine can draw {missing[0]}. An .html preview shows any name.")
    pictures = [each.drawing.file for each in scenario.floors if each.drawing.file]
    is_a_plan = output.exists() and any(map(output.samefile, pictures))
    with replacing(output, overwrite=not is_a_plan) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(draft, dpi=150)


def _tables(scenario: Scenario, site: Site) -> Iterator[str]:
    grid, exits = site.grid, site.exits
    origin = "" if site.is_building else ", from ({:.12g}, {:.12g}) m".format(*grid.origin)
    yield f"{grid.cells:,} cells of {grid.cell_size:g} m{origin}"
    if site.is_building:
        storeys = [
            (s.name, f"{s.heights[0]:.2f}", f"{s.floor.area:.0f}")
            for s in site.layers
            if s.is_storey
        ]
        yield aligned([("floor", "elevation (m)", "area (m2)"), *storeys])
        yield from (f"{each.name}: {each.account}" for each in scenario.floors if each.account)
    elif exits.names:
        widths = zip(exits.names, exits.drawn_widths, exits.simulated_widths, strict=True)
        rows = [(name, f"{drawn:.2f}", f"{simulated:.2f}") for name, drawn, simulated in widths]
        yield aligned([("exit", "drawn width (m)", "simulated width (m)"), *rows])
    if flights := [
        (
            f"{f.name} (ramp)" if f.is_ramp else f.name,
            f.top.floor,
            f.bottom.floor,
            *(f"{x:.2f}" for x in (f.width, f.run, f.rise)),
        )
        for f in scenario.flights
    ]:
        yield aligned([("flight", "from", "down to", "width (m)", "run (m)", "rise (m)"), *flights])
    if doors := [
        (door.name, "{:.1f}, {:.1f}".format(*door.middle), f"{door.width:.2f}")
        for door in site.doors
        if door.kind in ("exit", "door")
    ]:
        yield aligned([(f"door, under {ENGINEERING_MODEL}", "at (m)", "width (m)"), *doors])

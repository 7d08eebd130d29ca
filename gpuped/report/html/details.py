"""The figures and tables of one point."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gpuped.report.figures import charts, fire_maps, maps, service
from gpuped.report.figures.floor_plans import floor_plans
from gpuped.report.figures.maps import Sample
from gpuped.report.html.markup import Markup, figure, picture, table, tag
from gpuped.report.replay.animation import animate
from gpuped.report.replay.replayer import NOT_RECORDED, Replayer
from gpuped.results.one_point import OnePoint
from gpuped.results.outputs.base import Summary
from gpuped.results.text import summary_text
from gpuped.space.world import World

_CONGESTED_SHARE = 0.1
_MOST_FLOORS = 4  # on one map


def plans(world: World) -> Iterator[Markup]:
    yield tag("h2", "The plans" if world.site.is_building else "The plan")
    for plan, storeys in floor_plans(world).items():
        names = (
            ", ".join(storeys)
            if len(storeys) < 4
            else f"{storeys[0]} to {storeys[-1]}, {len(storeys)} floors"
        )
        where = "on each" if len(storeys) > 1 else "here"
        caption = f"{plan.people:,} people start {where}. Widths are in metres."
        yield figure(plan.draw, names or "The plan", caption, plan.size)


def _telling_floors(replayer: Replayer, sample: Sample) -> tuple[str, ...] | None:
    """Choose the few storeys of a tall building that its maps show."""
    site, hazard = replayer.world.site, replayer.world.hazard
    storeys = sorted((e for e in site.layers if e.is_storey), key=lambda each: each.heights[0])
    if len(storeys) <= _MOST_FLOORS:
        return None
    recorded = replayer.recorded_site.by_name
    jammed = sorted(storeys, key=lambda each: -sample.jammed[recorded[each.name].cells].sum())
    burning = [e for e in storeys if hazard and np.isfinite(hazard.aset[e.cells]).any()]
    burning.sort(key=lambda each: np.nanmin(hazard.aset[each.cells]) if hazard else 0)
    with_exits = [each for each in storeys if (site.exits.number[each.cells] >= 0).any()]
    names = (each.name for each in (*burning[:2], *with_exits[:1], storeys[-1], *jammed))
    return tuple(dict.fromkeys(names))[:_MOST_FLOORS]


def _levels_of_service(own: OnePoint) -> Iterator[Markup]:
    found = service.service_of(own.results, own.number)
    areas = np.bincount(found.levels, found.site.areas, len(service.LEVELS))
    limits = {"on the level": service.WALKWAY, "on stairs": service.STAIR}
    yield tag(
        "p",
        f"Fruin's levels of service are judged by the worst {service.PEAK_SECONDS} s at each "
        "place, "
        f"on about 2 by 2 m. That peak is a mean over the first {found.runs} runs. People who have "
        "not set off are not counted.",
    )
    rows = [[f"from persons/m², {place}", "0", *map(str, own)] for place, own in limits.items()]
    yield table(
        [["level", *service.LEVELS], *rows, ["floor area (m²)", *(f"{a:,.0f}" for a in areas)]]
    )


def details(own: OnePoint, replayer: Replayer) -> Iterator[Markup]:
    results, summary = own.results, own.summary

    def drawn(function: Any, title: str, caption: str, **size: Any) -> Markup:
        return figure(partial(function, results, point=own.number), title, caption, **size)

    def mapped(function: Any, title: str, caption: str) -> Markup:
        size = maps.size_of(replayer.world, floors)
        return drawn(partial(function, floor=floors), title, caption, size=size)

    timed = "seconds" in summary
    if timed:
        yield tag("h2", "How long it takes, and how sure that is")
        yield tag(
            "div",
            drawn(
                charts.distribution,
                "Evacuation times",
                "Runs differ in where people start, and in their random choices.",
            ),
            drawn(
                charts.egress,
                "Egress curve",
                "A straight stretch means that doors, not distance, set the pace.",
            ),
            style="pair",
        )
        yield tag(
            "div",
            drawn(
                charts.convergence,
                "Convergence",
                "Bands are 95 % confidence intervals. They cover chance, not model error.",
            ),
            drawn(
                charts.exit_use, "Use of the exits", "Bars are means, and lines span 90 % of runs."
            ),
            style="pair",
        )
    yield from sections(summary)

    sample = maps.sample_of(results, own.number, replayer)
    runs, floors = sample.runs, _telling_floors(replayer, sample)
    if floors:
        yield tag("p", f"The maps show the floors that matter most: {', '.join(floors)}.")
    if "travel_distance" in summary:
        yield mapped(maps.travel_map, "Travel distance", "To the nearest exit or place of safety.")
    sampled = f"From {'all' if runs == own.runs else 'the first'} {runs:,} runs."
    if summary["fire"]:
        yield tag("h2", "The fire")
        never = "White is never, as far as the data go, and grey has no data."
        yield mapped(fire_maps.aset_map, "When each place becomes untenable (ASET)", never)
        late = f"In red, people are there too late. From {fire_maps.margin_runs(replayer):,} runs."
        if not replayer.is_exact:
            late += f" They were made again under today's rules, so each is {NOT_RECORDED}."
        yield mapped(fire_maps.margin_map, "The margin", late)
    if "dose" in summary:
        band = "The band is a 95 % confidence interval. It holds if this fire happens."
        yield drawn(fire_maps.risk_curve, "The chance of N or more", band, size=(7, 3.3))
        taken = "The doses of gases and of heat, added up over everybody."
        yield mapped(fire_maps.dose_map, "Where the dose is taken", taken)
    yield tag("h2", "Where it jams")
    yield tag("p", _congestion(own, replayer, sample))
    yield mapped(maps.density_map, "Density", "The mean over all steps of all runs.")
    jammed = "Time for which someone is held there in a crowd of over 4 persons/m²."
    yield mapped(maps.jam_map, "Jams", f"{jammed} {sampled}")
    yield from _levels_of_service(own)
    yield mapped(service.service_map, "Level of service", "In the worst seconds at each place.")
    if timed:
        last = "The mean over the runs in which anybody is there at all."
        yield mapped(
            maps.last_occupied_map, "When each place is last occupied", f"{last} {sampled}"
        )

    yield tag("h2", "The median run and the worst" if timed else "One run")
    movies, done = [], "out or sheltered" if "sheltered" in summary else "out"
    for which in ("median", "worst") if timed else (int(own.run_numbers[0]),):
        index = own.index_of(which)
        seconds, remaining = replayer.ending(index)
        end = f"{remaining} are still inside after" if remaining else f"Everybody is {done} after"
        caption = f"{replayer.title(index)}. {end} {seconds:.1f} s."
        if summary["fire"]:
            caption += " Grey is smoke, and pink is untenable."
        if len(summary["groups"]) > 1:
            caption += " Colours tell groups apart."
        movies.append(
            picture(
                animate(replayer, index, floors),
                "gif",
                f"The {which} run" if timed else "Replay",
                caption,
            )
        )
    yield tag("div", *movies, style="pair")


def sections(summary: Summary, heading: str = "h2") -> Iterator[Markup]:
    """Yield the outputs' tables and sentences, except those that the report opens with."""
    for section in (each for each in summary_text.sections(summary) if not each.is_answer):
        if section.title:
            yield tag(heading, section.title)
        if section.rows:
            yield table(section.rows)
        yield from (tag("p", text) for text in section.sentences)


def _congestion(own: OnePoint, replayer: Replayer, sample: Sample) -> str:
    """Apply IMO's criterion of congestion to each cell."""
    site, share = replayer.recorded_site, sample.jammed / max(own.seconds.mean(), 1e-9)
    rule = "IMO calls a place congested if it holds over 4 persons/m² for over 10 % of the time."
    if not (congested := share > _CONGESTED_SHARE).any():
        return f"{rule} No place is, on average."
    area, worst = congested.sum() * site.grid.cell_size**2, site.place_of(int(share.argmax()))
    return f"{rule} {area:.1f} m² are. The worst is at {worst}, for {share.max():.0%} of the time."

"""The five papers. Their figures are lost, so each experiment's config states its geometry."""

from collections.abc import Iterator

import numpy as np

import gpuped

from . import crowd_effects
from .lab import Claim, Lab, interval, is_less, mean, means, rises, rms_by_run, steps_of, weidmann


def nishinari_doors(lab: Lab) -> Iterator[Claim]:
    steps = steps_of(lab.run(how := "+experiment=nishinari_doors")).reshape(2, 3, -1)
    for name, own in zip(("the defaults", "`model=nishinari_paper`"), steps, strict=True):
        near = (np.abs(own.mean(axis=1) / [275, 245, 220] - 1) <= 0.15).all()
        text = (
            f"One door, two in a wall, two opposite: steps in order and within 15 %, under {name}"
        )
        yield Claim(text, "275; 245; 220", means(own), near and rises(own[::-1]), how)


def nishinari_inertia(lab: Lab) -> Iterator[Claim]:
    steps = steps_of(lab.run(how := "+experiment=nishinari_inertia")).reshape(2, 2, 2, 5, -1)
    readings = {
        "with standing inertia and `own_trace=ignore`": steps[0, 0],
        "under the defaults": steps[1, 1],
    }
    for name, (free, inert) in readings.items():
        text = f"Fig. 6, {name}: steps at k_d = 0, 0.5, 1, 1.5 and 2"
        yield Claim(f"{text} rise at k_i = 0", "they rise", means(free, 0), rises(free), how)
        best = inert[np.nanargmin(inert.mean(axis=1))]
        dips = is_less(best, inert[0]) and is_less(best, inert[-1])
        yield Claim(
            f"{text} have an inner minimum at k_i = 3", "near k_d = 1", means(inert, 0), dips, how
        )


def nishinari_pictures(lab: Lab) -> Iterator[Claim]:
    pictures = {
        "walls": (
            "The wall potential thins the jam at a corner",
            "k_w = 0; 0.5",
            "fig. 2: lower",
            -1,
        ),
        "contraction": (
            "Contraction removes the crowds at a wide door's edges",
            "1; 0.3",
            "fig. 7: lower",
            -1,
        ),
        "metric": (
            "People form a line before the door",
            "euclidean; manhattan",
            "fig. 5: higher",
            1,
        ),
    }
    for name, (text, cases, source, sense) in pictures.items():
        density = lab.run(how := f"+experiment=nishinari_{name}")["area_density"][..., 0]
        yield Claim(
            f"{text}: persons/m² there ({cases})",
            source,
            means(density, 3),
            rises(density[::sense]),
            how,
        )
    steps = steps_of(lab.run(how := "+experiment=nishinari_obstacles"))
    text = "An obstacle of equal area that lengthens the way takes more steps"
    yield Claim(text, "357; 379, in other rooms", means(steps), rises(steps), how)


def kirik(lab: Lab) -> Iterator[Claim]:
    results = lab.run(how := "+experiment=kirik")
    text, steps = "300 people leave the room: steps at k_p = 6; 18", steps_of(results)
    yield Claim(text, "they all leave", means(steps), not np.isnan(steps).any(), how)
    moves, flanks = results["moves"] / 300, results["area_density"][..., 0]
    yield Claim("More detours at 18: moves a person", "more", means(moves), rises(moves), how)
    text = "A wider front at 18: persons/m² on the door's flanks"
    yield Claim(text, "higher", means(flanks, 3), rises(flanks), how)


def makarenko_prediction(lab: Lab) -> Iterator[Claim]:
    steps = steps_of(lab.run(how := "+experiment=makarenko_prediction"))
    text = "Steps with no prediction, by observation and by model"
    yield Claim(text, "they fall", means(steps), rises(steps[::-1]), how)


def makarenko_priority(lab: Lab) -> Iterator[Claim]:
    steps = steps_of(lab.run(how := "+experiment=makarenko_priority"))
    for name, (without, own) in zip(("model", "observation"), steps.reshape(2, 2, -1), strict=True):
        text = (
            f"Fig. 2: priority for the fast costs time, with prediction by {name}: steps "
            f"without; with"
        )
        yield Claim(text, "more", means(np.array([without, own])), is_less(without, own), how)


def makarenko_iterations(lab: Lab) -> Iterator[Claim]:
    results = lab.run(how := "+experiment=makarenko_iterations")
    steps = steps_of(results).reshape(5, 6, -1)
    best = np.nanargmin(steps.mean(axis=2), axis=1)
    at_best = steps[range(5), best]
    levels_off = is_less(at_best[2], at_best[0]) and is_less(
        at_best[2] - at_best[4], at_best[0] - at_best[2]
    )
    text = "The gain from N levels off: steps at N = 1, 2, 3, 5 and 7, each at its best alpha"
    yield Claim(text, "they fall, ever less", means(at_best), levels_off, how)
    alphas = "; ".join(f"{alpha:g}" for alpha in results["model.alpha"][best])
    yield Claim(
        "The best alpha at each N",
        "depends on N; the figure is lost",
        alphas,
        len(set(best)) > 1,
        how,
    )


def schultz_angles(lab: Lab) -> Iterator[Claim]:
    results = lab.run(how := "+experiment=schultz_angles")
    speeds = results["area_speed"].reshape(2, 7, -1) / 1.34
    text = "Speed over the nominal one at 0, 7.5, ... 45 degrees"
    within = all(abs(middle - 1) + margin <= 0.02 for middle, margin in map(interval, speeds[0]))
    yield Claim(f"{text}, compensated: within 2 %", "1", means(speeds[0], 3), within, how)
    yield Claim(
        f"{text}, uncompensated", "fig. 3: it rises", means(speeds[1], 3), rises(speeds[1]), how
    )

    moves = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1), (0, 0)])
    scenario, variances = results.config["scenario"], []
    for compensate, exit in zip(
        results["model.compensate"], results["scenario.exits.far"], strict=True
    ):
        area = np.array(exit.strip("[]").split(","), float)
        model = gpuped.TransitionMatrix(compensate=bool(compensate))
        with lab.unfinished_runs():  # the exit lies in open floor, and is never reached
            shown = gpuped.inspect_step(scenario, model, overrides={"exits.far": area.tolist()})
        p = shown["probabilities"][0, 0]
        x, y = area[:2] - 10
        across = moves @ (-y, x) / np.hypot(x, y)
        variances.append(p @ across**2 - (p @ across) ** 2)
    even, uneven = np.reshape(variances, (2, -1))
    for name, source, own, holds in (
        ("compensated", "0.2", even, np.allclose(even, 0.2, atol=0.005)),
        ("uncompensated", "fig. 4: it varies", uneven, np.ptp(uneven) > 0.05),
    ):
        text = f"Variance across the heading at those angles, {name} (exact)"
        yield Claim(text, source, "; ".join(f"{each:.3f}" for each in own), bool(holds), how)


def schultz_diagram(lab: Lab) -> Iterator[Claim]:
    results = lab.run(how := "+experiment=schultz_diagram")
    error = rms_by_run(results["area_speed"][..., 0], weidmann(results["area_density"][:, 0, 0]))
    text = "RMS from Weidmann's curve, 0.5 to 5 persons/m² (m/s)"
    yield Claim(text, "at most 0.10", mean(error, 3), error.mean() <= 0.1, how)


def schultz_moves(lab: Lab) -> Iterator[Claim]:
    for text, more, should_fit in (
        ("one move a step", "model.moves=1", False),
        ("three moves", "model.moves=3", True),
        ("four moves at any density", "model.crowded_moves=4", True),
        ("no blocked trail", "model.trail=false", False),
    ):
        results = lab.run(how := f"+experiment=schultz_diagram {more}")
        error = rms_by_run(
            results["area_speed"][..., 0], weidmann(results["area_density"][:, 0, 0])
        )
        source = "fig. 6: at most 0.10" if should_fit else "over 0.10"
        yield Claim(
            f"The same with {text}",
            source,
            mean(error, 3),
            (error.mean() <= 0.1) == should_fit,
            how,
        )


def baerwolff(lab: Lab) -> Iterator[Claim]:
    results = lab.run(how := "+experiment=baerwolff_crossing")
    for name, seconds in zip(results["model.resolution"], results.evacuation_time, strict=True):
        stuck = int(np.isnan(seconds).sum())
        ours = f"{stuck} of {len(seconds)} runs lock up" if stuck else f"{mean(seconds)} s"
        yield Claim(
            f"Crossing streams get through under `{name}`", "no figures given", ours, not stuck, how
        )


def drift_walk(lab: Lab) -> Iterator[Claim]:
    speeds = lab.run(how := "+experiment=drift_walk_jam")["area_speed"][..., 0]
    text = "The drift walk jams: m/s at 0.2, 0.5, 1, 1.5, 2, 3 and 4 persons/m²"
    jams = speeds[0].mean() > 0.8 and speeds[-1].mean() < 0.01
    yield Claim(text, "free, then 0", means(speeds, 2), jams, how)


CLAIMS = {
    "Nishinari et al.": [
        nishinari_doors,
        nishinari_inertia,
        nishinari_pictures,
        crowd_effects.nishinari_lanes,
        crowd_effects.nishinari_oscillation,
        crowd_effects.herding,
        crowd_effects.faster_is_slower,
    ],
    "Kirik et al.": [kirik],
    "Makarenko et al.": [makarenko_prediction, makarenko_priority, makarenko_iterations],
    "Schultz and Fricke": [
        schultz_angles,
        schultz_diagram,
        schultz_moves,
        crowd_effects.schultz_lanes,
        crowd_effects.schultz_oscillation,
    ],
    "Bärwolff et al.": [baerwolff, drift_walk],
}

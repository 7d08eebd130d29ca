"""What crowds do of themselves. The papers name these effects, and the measures are ours."""

import warnings
from collections.abc import Iterator

import numpy as np

import gpuped
from gpuped.models import make_model

from .lab import Claim, Lab, is_less, mean, means, rises, steps_of


def _lanes(lab: Lab, how: str, case: str) -> Claim:
    results, order = lab.run(how), []
    parameters, runs = dict(results.config["model"]), len(results["run"])
    model = make_model(parameters.pop("name"), parameters)
    for step in (1, results["max_steps"][0]):
        with warnings.catch_warnings(action="ignore", category=gpuped.GpupedWarning):
            y = gpuped.inspect_step(results.config["scenario"], model, step=step, runs=runs)[
                "position"
            ][..., 1]
        in_row = (y[..., None] // 0.4 == np.arange(10)).reshape(runs, 2, -1, 10).sum(axis=2)
        order.append(
            (np.diff(in_row, axis=1)[:, 0] ** 2 / in_row.sum(axis=1).clip(min=1)).sum(axis=1)
            / y.shape[1]
        )
    text = f"Lanes form {case}: how far rows keep to one way (1 is wholly), at first; after 300 s"
    return Claim(
        text,
        "it doubles, at least",
        means(np.array(order), 2),
        is_less(2 * order[0], order[1]),
        how,
    )


def schultz_lanes(lab: Lab) -> Iterator[Claim]:
    yield _lanes(lab, how := "+experiment=schultz_lanes", "with little sideways noise")
    yield _lanes(lab, f"{how} model.mu_speed=0.9 model.deviation=0.2", "under the defaults")


def nishinari_lanes(lab: Lab) -> Iterator[Claim]:
    yield _lanes(lab, how := "+experiment=nishinari_lanes", "at k_s = 2")
    yield _lanes(lab, f"{how} model.k_s=7 model.k_d=0", "at k_s = 7, with no trace")


def _oscillation(lab: Lab, how: str) -> Claim:
    results, ratios, turns = lab.run(how), [], []
    for run in results["run"].tolist():
        rows = gpuped.replay(results, run)
        is_eastbound = rows["x"][rows["frame"] == 0] < 8.2
        through = rows["id"][(rows["x"] > 8.2) == is_eastbound[rows["id"]]]
        ways = is_eastbound[through[np.sort(np.unique(through, return_index=True)[1])]]
        turns.append(np.count_nonzero(np.diff(ways)))
        ratios.append(turns[-1] / max(2 * ways.sum() * (1 - ways.mean()), 1))
    locked = int(np.count_nonzero(results.remaining))
    ours = f"{mean(turns)} turns, {mean(ratios, 2)} of chance; {locked} of {len(turns)} runs lock"
    holds = (
        is_less(np.array(ratios), np.full(len(ratios), 0.75))
        and np.mean(turns) >= 3
        and locked <= len(turns) / 10
    )
    return Claim(
        "The flow through a door oscillates: it turns again and again, but in bursts",
        "3 turns or more, under 0.75 of chance",
        ours,
        holds,
        how,
    )


def schultz_oscillation(lab: Lab) -> Iterator[Claim]:
    yield _oscillation(lab, "+experiment=schultz_oscillation")


def nishinari_oscillation(lab: Lab) -> Iterator[Claim]:
    yield _oscillation(lab, "+experiment=nishinari_oscillation")


def herding(lab: Lab) -> Iterator[Claim]:
    counts = lab.run(how := "+experiment=nishinari_herding").exit_count
    share = counts.max(axis=2) / counts.sum(axis=2)
    text = "Herding: the share at the busier of two equal exits, at k_d = 0, 0.5 and 2"
    yield Claim(text, "it rises", means(share, 3), rises(share), how)
    yield Claim("Most take one exit", "over 0.75", mean(share[-1], 3), share[-1].mean() > 0.75, how)


def faster_is_slower(lab: Lab) -> Iterator[Claim]:
    smooth, rough = steps_of(lab.run(how := "+experiment=nishinari_faster_is_slower")).reshape(
        2, 4, -1
    )
    text = "Faster is slower: steps at k_s = 0.5, 1, 2 and 10"
    yield Claim(
        f"{text}, with mu = 0.9", "they rise at the end", means(rough, 0), rises(rough[1:]), how
    )
    yield Claim(
        f"{text}, without friction", "they fall", means(smooth, 0), rises(smooth[::-1]), how
    )

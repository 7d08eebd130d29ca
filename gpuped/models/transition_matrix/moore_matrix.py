"""The 3 x 3 transition matrix for each heading (Schultz and Fricke, eq. 1 to 4)."""

import numpy as np

from gpuped.arrays import Reals
from gpuped.space.grid.cells import STEPS, direction_of

OPTIONS = np.vstack([STEPS, [0, 0]])
_STOP = 8


def _blend(share: Reals, forward: Reals, spread: Reals) -> Reals:
    """Return the horizontal matrix with `share` of it turned by 45 degrees, as (angle, option)."""
    ahead, beside = forward * spread / 2, (1 - forward) * spread / 2
    matrix = np.zeros((len(share), len(OPTIONS)))
    # Straight on, the two cells beside that, and the two beside the walker.
    for part, (straight, *others) in ((1 - share, (0, 4, 7, 1, 3)), (share, (4, 1, 0, 5, 7))):
        matrix[:, straight] += part * forward * (1 - spread)
        matrix[:, others] += part[:, None] * np.column_stack([ahead, ahead, beside, beside])
    matrix[:, _STOP] = (1 - forward) * (1 - spread)
    return matrix


def cross_variance(matrix: Reals, angle: Reals) -> Reals:
    across = np.column_stack([-np.sin(angle), np.cos(angle)]) @ OPTIONS.T
    return np.asarray((matrix * across**2).sum(axis=1) - (matrix * across).sum(axis=1) ** 2)


def _compensated(angle: Reals, mu_speed: float, deviation: float) -> Reals:
    """For any inner variance, one blend and one inner speed give the right mean. Bisect on the
    inner variance for the right cross variance, as far as the inner speed stays a probability."""

    def with_right_mean(spread: Reals) -> tuple[Reals, Reals]:
        turned = mu_speed * np.sin(angle) / (1 - spread / 2)
        forward = turned + mu_speed * (np.cos(angle) - np.sin(angle))
        return _blend(turned / forward, forward, spread), forward

    low, high = np.zeros_like(angle), np.ones_like(angle)
    for _ in range(40):
        middle = (low + high) / 2
        matrix, forward = with_right_mean(middle)
        too_wide = (cross_variance(matrix, angle) > deviation) | (forward > 1 + 1e-12)
        low, high = np.where(too_wide, low, middle), np.where(too_wide, middle, high)
    return with_right_mean(low)[0].clip(min=0)


def matrices(angle: Reals, mu_speed: float, deviation: float, compensate: bool) -> Reals:
    """Return the probabilities of the eight directions and of stopping, as (angle, option)."""
    # Solve in the first octant, and mirror the result into the heading's own.
    x, y = np.cos(angle), np.sin(angle)
    folded = np.arctan2(np.minimum(abs(x), abs(y)), np.maximum(abs(x), abs(y)))
    if compensate:
        solved = _compensated(folded, mu_speed, deviation)
    else:
        solved = _blend(np.tan(folded), np.full_like(x, mu_speed), np.full_like(x, deviation))
    steps = OPTIONS * np.where(np.column_stack([x, y]) < 0, -1, 1)[:, None]
    steps = np.where((abs(y) > abs(x))[:, None, None], steps[..., ::-1], steps)
    return np.take_along_axis(solved, direction_of(steps), axis=1)

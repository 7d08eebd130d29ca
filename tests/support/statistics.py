"""One tolerance for all statistical tests."""

import numpy as np

# A correct model fails one comparison in 150,000 at this many standard errors. The tests are
# seeded, so that is the chance that a change of the random streams calls for a second look.
SIGMAS = 4.5


def mean_agrees(samples, expected):
    """Whether the mean along the first axis is `expected`, within its standard error."""
    samples = np.asarray(samples, float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    return bool(np.all(np.abs(samples.mean(axis=0) - expected) <= SIGMAS * error + 1e-9))

"""A feature is in the kernel only where a scenario uses it, and changes nothing anywhere else."""

from dataclasses import replace

import pytest

from gpuped import Egress
from gpuped.backends import open_engine
from gpuped.backends.compiled.source import kernel_source
from gpuped.models.egress.features import FEATURES
from gpuped.resources import KERNELS
from tests.support.cases import (
    BUSY_ROOM,
    FULL_HOUSE,
    ROOM,
    assert_same_counts,
    every_feature,
    job_of,
)


def features_in(scenario):
    source = kernel_source(job_of(scenario, Egress()).rules)
    return [each for each in FEATURES if f"struct {each.__name__} : Feature" in source]


def test_a_plain_room_has_none_and_the_test_house_has_all():
    assert features_in(ROOM) == []
    assert features_in(FULL_HOUSE) == list(FEATURES)


def test_each_is_one_python_file_and_one_kernel_file():
    names = sorted(each.__module__.rpartition(".")[2] for each in FEATURES)
    assert names == sorted(path.stem for path in (KERNELS / "egress" / "features").iterdir())


@pytest.mark.parametrize("scenario", [ROOM, BUSY_ROOM])
def test_features_that_are_not_used_change_nothing(scenario, backend):
    expected = open_engine(job_of(scenario, Egress()), backend).run(0, 6)
    with every_feature():
        assert features_in(scenario) == list(FEATURES)
        found = open_engine(job_of(scenario, Egress()), backend).run(0, 6)
    own, maps = (
        {name: vars(found)[kind][name] for name in vars(expected)[kind]} for kind in ("own", "maps")
    )
    assert_same_counts(replace(found, own=own, maps=maps), expected)

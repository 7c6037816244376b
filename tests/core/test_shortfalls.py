"""Where commitments are short, and the most that a terminal could get, on several carriers."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inputs import default_scenario
from rrm_core import Carrier, Users, find_shortfall, plan_superframe
from rrm_core.checking.shortfalls import most_bps
from rrm_core.physics.scene import locate

# Off the axis an element's gain falls with frequency, so these give different MODCODs there.
CARRIERS = tuple(Carrier(frequency_hz=hz, polarisation="rhcp") for hz in (24.5e9, 20e9, 16.5e9))
WIDE = default_scenario(carriers=CARRIERS, rf_power_w=10)


def terminal(*carriers):
    return Users.at([62], [20], committed_bps=[1e10], carriers=[carriers])


def alone_bps(carrier):
    return plan_superframe(WIDE, terminal(carrier)).rate_bps[0]


@pytest.mark.parametrize("receives", [(0,), (1,), (2,), (0, 1), (0, 2), (0, 1, 2)])
@pytest.mark.stress
def test_the_most_is_that_of_the_best_carrier_that_the_terminal_receives(receives):
    assert alone_bps(0) < alone_bps(1) < alone_bps(2)
    users = terminal(*receives)
    expected_bps = pytest.approx([max(map(alone_bps, receives))])
    assert find_shortfall(WIDE, users, np.zeros(1)).most_bps == expected_bps
    for tuned in receives:
        assert most_bps(locate(WIDE, users, np.array([tuned])), np.arange(1)) == expected_bps


@pytest.mark.parametrize("seed", range(5))
def test_areas_are_the_groups_of_touching_squares_whatever_the_carriers(seed):
    random = np.random.default_rng(seed)
    users = Users.at(
        *random.uniform(-25, 25, (2, 70)),
        committed_bps=random.uniform(1e6, 2e6, 70),
        carriers=random.integers(0, 3, (70, 1)).tolist(),
    )
    scene = locate(WIDE, users)
    squares = np.floor(np.column_stack(scene.in_beamwidths(scene.u, scene.v)) / 0.7)
    joined = np.abs(squares[:, None] - squares).max(axis=2) <= 1
    for _ in range(7):
        joined = joined @ joined
    expected_bps = sorted(np.unique(joined, axis=0) @ users.committed_bps, reverse=True)
    areas = find_shortfall(WIDE, users, np.zeros(70)).areas
    assert 3 < len(areas) < 50
    assert [area.unmet_committed_bps for area in areas] == pytest.approx(expected_bps)
    plain = replace(users, carriers=np.zeros(70))
    assert find_shortfall(default_scenario(), plain, np.zeros(70)).areas == areas

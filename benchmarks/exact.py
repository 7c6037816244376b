"""H-RRM against the exact solver, on the full array pattern."""

import numpy as np

from benchmarks.tables import print_header, print_row
from rrm_core.numeric.arrays import Ints
from rrm_core.physics.scene import Scene, locate
from rrm_core.study import (
    TrafficSpot,
    colour_exactly,
    colour_matrix,
    colour_randomly,
    spot_traffic,
    sum_interference,
)
from rrm_core.study.simulation import matched_filter_efficiency, transfer_matrix
from rrm_core.study.simulation.trials import paper_scenario

_USERS, _COLOURS, _SEEDS = 20, 4, 10
_SPOT = TrafficSpot(radius=0.2)


def _efficiency(scene: Scene, frame: Ints) -> float:
    return float(matched_filter_efficiency(scene, frame).mean())


def exact_solver() -> None:
    print_header(
        "validation.md, H-RRM against the exact problem",
        "Users",
        "Solver",
        "H-RRM: interference",
        "H-RRM: Shannon rate",
        "Random split: Shannon rate",
    )
    scenario, proven = paper_scenario(), 0
    interference_ratios, rate_ratios, random_rate_ratios = [], [], []
    for seed in range(_SEEDS):
        scene = locate(scenario, spot_traffic(scenario, (_SPOT,), _USERS, seed))
        transfer = transfer_matrix(scene)
        exact = colour_exactly(transfer, _COLOURS, time_limit_s=60)
        heuristic = colour_matrix(transfer, _COLOURS)
        at_random = colour_randomly(_USERS, _COLOURS, seed)
        exact_efficiency = _efficiency(scene, exact.colour)
        proven += exact.optimal
        interference_ratios.append(sum_interference(transfer, heuristic) / exact.interference)
        rate_ratios.append(_efficiency(scene, heuristic) / exact_efficiency)
        random_rate_ratios.append(_efficiency(scene, at_random) / exact_efficiency)
    print_row(
        f"{_USERS} in a small spot, {_SEEDS} seeds",
        f"{proven} proven optimal",
        f"{np.mean(interference_ratios):.2f}",
        f"{np.mean(rate_ratios):.3f}",
        f"{np.mean(random_rate_ratios):.3f}",
    )

"""Amplifier distortion and the feeder link: terms of the link budget that no power or fade changes.

    1 / SNIR = 1 / downlink SNIR + 1 / (C/IM) + 1 / feeder SNIR

The last two together are the *fixed impairment*. All ratios here are linear.
"""

from typing import TypeVar

import numpy as np

from rrm_core.model.scenario import Scenario
from rrm_core.numeric.arrays import Floats

_Snir = TypeVar("_Snir", float, Floats)
# Stands for a downlink SNIR that no link has, and stays finite in 32 bits.
_OUT_OF_REACH = 1e12


def fixed_impairment(scenario: Scenario) -> float:
    stated_db = scenario.payload.intermodulation_db, scenario.link.feeder_snir_db
    return sum(10 ** (-ratio_db / 10) for ratio_db in stated_db if ratio_db is not None)


def end_to_end_snir(downlink: _Snir, fixed: float) -> _Snir:
    return downlink / (1 + fixed * downlink) if fixed else downlink


def downlink_snir(end_to_end: _Snir, fixed: float) -> _Snir:
    """What the downlink must have for this SNIR from end to end."""
    return (
        end_to_end / np.maximum(1 - fixed * end_to_end, 1 / _OUT_OF_REACH) if fixed else end_to_end
    )

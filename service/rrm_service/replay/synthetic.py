"""The synthetic demand curve and the noise on reports. Rain has a file of its own."""

import numpy as np

from rrm_core.numeric import Floats
from rrm_service.replay.settings import Synthetic

BUSY_HOUR, QUIETEST_PART = 20.0, 0.3  # in local solar time; of the busy hour's demand


def part_of_peak(time_s: float, longitude_deg: Floats) -> Floats:
    """A cosine, from 1 in the busy hour down to `QUIETEST_PART` twelve hours later."""
    local_hour = time_s / 3600 % 24 + longitude_deg / 15
    swing: Floats = (1 + np.cos(2 * np.pi * (local_hour - BUSY_HOUR) / 24)) / 2
    return QUIETEST_PART + (1 - QUIETEST_PART) * swing


def report_noise_db(synthetic: Synthetic, step: int, terminals: int) -> Floats:
    """It depends on nothing that a policy does, so two policies meet the same noise."""
    random = np.random.default_rng([synthetic.seed, *b"noise", step])
    return synthetic.noise_db * random.standard_normal(terminals)

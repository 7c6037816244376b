"""Random numbers inside kernels, with no state but what they are given."""

from typing import Any

import numpy as np

from rrm_core.numeric.jit import inlined


@inlined
def next_random(state: Any) -> float:
    """SplitMix64, from 0 up to but not including 1."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(bits >> np.uint64(11)) * 2.0**-53


@inlined
def hashed(first: int, second: int) -> float:
    """A number from 0 to 1 that looks random and depends on the pair alone."""
    mixed = ((first + 1) * 0x9E3779B1 & 0xFFFFFFF) * ((second + 1) * 0x85EBCA6B & 0xFFFFFFF)
    return (mixed >> 24 & 255) / 256

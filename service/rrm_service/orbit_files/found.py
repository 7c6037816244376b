"""What a reader gives for a period."""

from typing import NamedTuple

import rrm_core as core


class Found(NamedTuple):
    orbit: core.Orbit
    reading: str
    warnings: list[str]

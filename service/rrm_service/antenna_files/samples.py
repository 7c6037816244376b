"""What every reader of patterns gives: one frequency's gains, in any order of direction."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from rrm_core.numeric import Floats
from rrm_service.antenna_files.names import Quantity
from rrm_service.antenna_files.reading import Reading
from rrm_service.importing.fields import Unit

FLOOR_DBI = -300.0
FREQUENCY = Quantity(
    "freq|frequency|frequencies|f(?=[kmg]?hz)",
    {
        name.lower(): Unit(name, size)
        for name, size in (("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9))
    },
)
# At 5% from the payload's frequency, an aperture's gain is 0.4 dB off.
_NEAR_FREQUENCY = 0.05


class GainUnit(Enum):
    """How the unit of a file's gains is known."""

    STATED = auto()  # by a column's name, or by the user
    ASSUMED = auto()  # it is not, and they are taken for dBi
    FIXED = auto()  # GRASP's files hold fields, always on one scale


class Samples(NamedTuple):
    theta_deg: Floats
    phi_deg: Floats
    gain_dbi: Floats
    frequency: str  # which of the file's it is, in words
    unit: GainUnit


def power_db(ratio: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(ratio, 10 ** (FLOOR_DBI / 10))))


def choose_frequency(
    frequencies_hz: Sequence[float | None], number: int | None, reading: Reading
) -> tuple[int, str]:
    """Its place in the file, and its description. `number` counts from 1; None is unstated."""
    count, payload_hz = len(frequencies_hz), reading.frequency_hz
    stated = [hz for hz in frequencies_hz if hz is not None]
    listed = ", ".join(f"{k} is {hz / 1e9:g} GHz" for k, hz in enumerate(frequencies_hz, 1) if hz)
    if number is not None:
        if not 1 <= number <= count:
            held = f"it holds {count}, counted from 1" + f": {listed}" * bool(listed)
            raise ValueError(f"has no frequency {number}; {held}")
        place = number - 1
    elif len(stated) == count and payload_hz:
        place = int(np.argmin([abs(hz - payload_hz) for hz in stated]))
        if stated.count(stated[place]) > 1:
            raise ValueError(
                f"has several patterns at {stated[place] / 1e9:g} GHz; pass --pattern-frequency "
                f"with the number of one: {listed}"
            )
    else:
        place = 0
        if count > 1:
            reading.warnings.append(
                f"The file does not say at which frequencies its {count} patterns are, and the "
                "first was read. Pass --pattern-frequency to choose."
            )
    described = [f"frequency {place + 1} of {count}"] if count > 1 else []
    if chosen_hz := frequencies_hz[place]:
        described.append(f"at {chosen_hz / 1e9:g} GHz")
        if payload_hz and abs(chosen_hz / payload_hz - 1) > _NEAR_FREQUENCY:
            reading.warnings.append(
                f"The pattern is for {chosen_hz / 1e9:g} GHz, and the payload's frequency is "
                f"{payload_hz / 1e9:g} GHz."
            )
    return place, " ".join(described)

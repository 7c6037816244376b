"""The robust frame that a dwell keeps for the time plan, so that a new terminal can log on.

Dummy frames carry no data, and users' frames may be in any MODCOD, so neither would do.
"""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.model.scenario import Modcod, Scenario
from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.physics.framing import UNIT_SYMBOLS, Framing
from rrm_core.physics.modcod_table import STANDARD_BY_KEY

# The threshold of QPSK 1/4, on which a terminal finds the network.
LOGON_DB = -2.35
_S2X_SHORT, _S2_NORMAL = ("QPSK 11/45", "short"), ("QPSK 1/4", "normal")


class SignallingFrame(NamedTuple):
    """The one that the planner sends, at the start of a dwell."""

    modcod: int  # row of the ladder's MODCODs
    slots: int
    size: Ints  # in the framing's units, by protection level
    fits: bool  # in a dwell that carries nothing else
    efficiency_beside: Floats  # by MODCOD: of the rest of the dwell; 0 if not one piece fits


def frame_symbols(modcod: Modcod) -> int | None:
    """With its header. None for a MODCOD that is not standard, or has a frame of its own kind."""
    standard = STANDARD_BY_KEY.get((modcod.name, modcod.fecframe))
    if standard is None or standard.xfecframe_slots is None:
        return None
    return (standard.xfecframe_slots + 1) * UNIT_SYMBOLS


def signalling_modcod(scenario: Scenario, listed: tuple[Modcod, ...]) -> Modcod:
    """A short frame costs a quarter as much, but not every terminal takes one."""
    by_key = {(mode.name, mode.fecframe): mode for mode in listed}
    is_listed = _S2X_SHORT in by_key and by_key[_S2X_SHORT].esn0_db <= LOGON_DB
    key = _S2X_SHORT if scenario.link.modcod_set == "dvb-s2x" or is_listed else _S2_NORMAL
    return by_key.get(key) or STANDARD_BY_KEY[key].as_modcod()


def signalling_frame(
    scenario: Scenario, framing: Framing, modcods: tuple[Modcod, ...], row: int
) -> SignallingFrame:
    superframe, symbols = scenario.superframe, frame_symbols(modcods[row])
    assert symbols is not None
    slots = math.ceil(symbols / superframe.symbols_per_slot)
    size = np.array([slots]) if superframe.framing == "ideal" else framing.size[:, row]
    level, each = framing.level, np.arange(len(modcods))
    pieces = (framing.room[level] - size[level]) // framing.size[level, each]
    # A spread mode elsewhere can lengthen the dwell's headers, and the beam's postamble.
    plain, most_protected = 0, -1
    least_room = framing.room[most_protected]
    always_fits = framing.size[most_protected] + size[most_protected] <= least_room
    beside = pieces * framing.bits * (always_fits & (slots < superframe.slots_per_frame))
    fits = slots <= superframe.slots_per_frame and size[plain] <= least_room
    return SignallingFrame(row, slots, size, bool(fits), beside)

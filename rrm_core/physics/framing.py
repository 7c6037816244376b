"""What fits in a dwell under ETSI EN 302 307-2, Annex E, super-frame format 5.

Lengths are in capacity units of 90 symbols, unless their names say symbols.
"""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.model.errors import InputError
from rrm_core.model.scenario import Modcod, Scenario
from rrm_core.model.schedule import Beams, Schedule
from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.physics.modcod_table import STANDARD_BY_KEY, StandardModcod

_SUPERFRAME_HEADER_SYMBOLS = 270 + 450 + 720
UNIT_SYMBOLS = 90
_PILOT_SYMBOLS = 36
_UNITS_BETWEEN_PILOTS = 16
_SHORTEST_DWELL_SYMBOLS = 8856
_BASEBAND_HEADER_BITS = 80
# The protection levels, by their spreading, and the length of a header or postamble at each.
_LEVELS = (1, 2, 5)
_HEADER_UNITS = np.array([2, 4, 10])


class Framing(NamedTuple):
    """A dwell as whole pieces: physical-layer frames, or under ideal framing its slots.

    The most spread MODCOD in a dwell sets the protection level of all its headers. The most spread
    in any of a beam's dwells sets that of its postambles.
    """

    level: Ints  # by MODCOD
    size: Ints  # (levels, MODCODs): a piece with its header
    bits: Floats  # by MODCOD: the user bits in a piece, over the dwell's symbols
    room: Ints  # by the postamble's level

    def take(self, modcod: Ints) -> "Framing":
        return Framing(
            self.level[modcod], self.size.take(modcod, axis=1), self.bits[modcod], self.room
        )

    def dwells(self, beams: Beams, beam: Ints, modcod: Ints) -> tuple[Ints, Ints]:
        """Each beam's level and room, if row `beam[k]` of them carries `modcod[k]`."""
        level, postamble_level = self.levels(beams, beam, modcod)
        return level, self.room[postamble_level]

    def levels(self, beams: Beams, beam: Ints, modcod: Ints) -> tuple[Ints, Ints]:
        """The same, with the level of each beam's postamble in the place of its room."""
        level, spread = np.zeros(len(beams), np.int64), self.level[modcod] > 0
        if not spread.any():
            return level, level
        np.maximum.at(level, beam[spread], self.level[modcod[spread]])
        cell = np.unique(beams.cell, return_inverse=True)[1]
        highest = np.zeros(len(beams), np.int64)
        np.maximum.at(highest, cell, level)
        return level, highest[cell]


def carries(scenario: Scenario, modcod: Modcod) -> bool:
    return scenario.superframe.framing == "ideal" or _standard(modcod).xfecframe_slots is not None


def build_framing(scenario: Scenario, modcods: tuple[Modcod, ...]) -> Framing:
    superframe, count = scenario.superframe, len(modcods)
    if superframe.framing == "ideal":
        bits = np.array([mode.spectral_efficiency for mode in modcods]) / superframe.slots_per_frame
        return Framing(
            np.zeros(count, np.int64),
            np.ones((1, count), np.int64),
            bits,
            np.array([superframe.slots_per_frame]),
        )
    modes, open_symbols = list(map(_standard, modcods)), _open_symbols(scenario)
    # The super-frame header counts as 16 units, so pilots follow it. A postamble's count too.
    blocks, rest = divmod(open_symbols, _UNITS_BETWEEN_PILOTS * UNIT_SYMBOLS + _PILOT_SYMBOLS)
    units = (blocks - 1) * _UNITS_BETWEEN_PILOTS + min(
        rest // UNIT_SYMBOLS, _UNITS_BETWEEN_PILOTS - 1
    )
    return Framing(
        np.array([_LEVELS.index(mode.spreading) for mode in modes]),
        _HEADER_UNITS[:, None] + np.array([mode.xfecframe_slots for mode in modes]),
        np.array([mode.kbch_bits - _BASEBAND_HEADER_BITS for mode in modes])
        / scenario.dwell_symbols,
        units - np.maximum(_HEADER_UNITS, superframe.postamble_symbols // UNIT_SYMBOLS),
    )


def slot_efficiency(scenario: Scenario, modcod: Modcod) -> float:
    """User bits per symbol of a segment that gives only its slots, and no `plframes`.

    Under format 5 that counts parts of frames, as the plans that were stored without them did.
    """
    if scenario.superframe.framing == "ideal":
        return modcod.spectral_efficiency
    standard, postamble = _standard(modcod), scenario.superframe.postamble_symbols
    body_symbols = _open_symbols(scenario) - postamble - _SUPERFRAME_HEADER_SYMBOLS
    blocks, rest = divmod(body_symbols, _UNITS_BETWEEN_PILOTS * UNIT_SYMBOLS + _PILOT_SYMBOLS)
    units = blocks * _UNITS_BETWEEN_PILOTS + rest // UNIT_SYMBOLS
    size = (standard.xfecframe_slots or 0) + int(_HEADER_UNITS[_LEVELS.index(standard.spreading)])
    return units / size * (standard.kbch_bits - _BASEBAND_HEADER_BITS) / scenario.dwell_symbols


def protection_symbols(
    scenario: Scenario, framing: Framing, schedule: Schedule
) -> tuple[Ints, Ints]:
    """Under format 5, the length of each lit beam's physical-layer headers and of its postamble."""
    beam = np.append(schedule.segments.beam, schedule.signalling.beam)
    modcod = np.append(schedule.segments.modcod, schedule.signalling.modcod)
    level, postamble_level = framing.levels(schedule.beams, beam, modcod)
    symbols = _HEADER_UNITS * UNIT_SYMBOLS
    return symbols[level], np.maximum(
        symbols[postamble_level], scenario.superframe.postamble_symbols
    )


def guard_symbols(scenario: Scenario) -> int:
    return math.ceil(round(scenario.superframe.guard_time_s * scenario.payload.symbol_rate_baud, 6))


def _standard(modcod: Modcod) -> StandardModcod:
    standard = STANDARD_BY_KEY.get((modcod.name, modcod.fecframe))
    if standard is None:
        raise InputError(
            "link.modcod_set",
            f"{modcod.name!r} ({modcod.fecframe}) is not a DVB-S2X MODCOD, so its length under "
            "format 5 is unknown; use standard names, or framing 'ideal'",
        )
    return standard


def _open_symbols(scenario: Scenario) -> int:
    """Those of a dwell before its guard time."""
    closing_symbols = scenario.superframe.postamble_symbols + guard_symbols(scenario)
    if scenario.dwell_symbols - closing_symbols < _SHORTEST_DWELL_SYMBOLS:
        raise InputError(
            "superframe.symbols_per_slot",
            f"a frame of {scenario.dwell_symbols:,} symbols is too short for format 5: the "
            f"shortest dwell is {_SHORTEST_DWELL_SYMBOLS:,} symbols, and the postamble and "
            f"guard time take {closing_symbols:,} more; raise symbols_per_slot or slots_per_frame",
        )
    return scenario.dwell_symbols - guard_symbols(scenario)

"""The MODCODs that a scenario may use, and the choice among them."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.errors import InputError
from rrm_core.model.scenario import Modcod, Scenario
from rrm_core.model.schedule import Schedule, Segments
from rrm_core.numeric.arrays import Bools, Floats, Ints, from_db, sum_by
from rrm_core.numeric.cores import in_parts
from rrm_core.numeric.jit import kernel
from rrm_core.physics.end_to_end import downlink_snir, fixed_impairment
from rrm_core.physics.framing import Framing, build_framing, carries, slot_efficiency
from rrm_core.physics.modcod_table import SPREAD_MODCODS, STANDARD_MODCODS
from rrm_core.physics.signalling import SignallingFrame, signalling_frame, signalling_modcod

# The planner clears each threshold by this much, so that no other arithmetic finds it short.
_ROUNDING_GUARD_DB = 1e-6
# And by this much with listed elements, for the error of their table. That error is one of
# amplitude, so it grows as the root of the SNIR. Measured, it is under a tenth of the guard.
_TABLE_GUARD_DB = 1e-3
_GRID_DB = 0.02  # on which the ladder is blurred


@dataclass(frozen=True, eq=False)
class Ladder:
    """The usable MODCODs, and as *rungs* those that are the best at some SNIR, weakest first."""

    modcods: tuple[Modcod, ...]
    threshold_db: Floats  # by MODCOD, with no margin
    efficiency: Floats  # by MODCOD, in bits per symbol of a segment's slots
    framing: Framing
    rung_modcod: Ints
    rung_snir: Floats  # linear, with the ACM margin
    rung_efficiency: Floats  # in bits per symbol of a whole dwell
    fixed_impairment: float  # of distortion and the feeder link; rungs that it bars are left out
    _signalling: SignallingFrame | None

    @functools.cached_property
    def downlink(self) -> "Ladder":
        """The same rungs, at the SNIRs that the downlink alone must have for them."""
        return replace(self, rung_snir=self.on_downlink(self.rung_snir), fixed_impairment=0.0)

    @property
    def signalling(self) -> SignallingFrame:
        """Only for a scenario with logon areas."""
        assert self._signalling is not None
        return self._signalling

    @property
    def rung_efficiency_beside_signalling(self) -> Floats:
        return self.signalling.efficiency_beside[self.rung_modcod]

    def signalling_in(self, scenario: Scenario, signals: Bools) -> Segments:
        """One frame at the start of these beams' dwells."""
        if not signals.any():
            return Segments.none()
        beam, frame = np.flatnonzero(signals), self.signalling
        one = np.ones_like(beam)
        plframes = None if scenario.superframe.framing == "ideal" else one
        return Segments(beam, 0 * one, frame.slots * one, frame.modcod * one, plframes)

    def on_downlink(self, snir: Floats) -> Floats:
        """The downlink's part of these linear SNIRs."""
        return downlink_snir(snir, self.fixed_impairment)

    def rung(self, snir: Floats) -> Ints:
        """The highest rung that closes at each linear SNIR, or -1."""
        snir, rung = np.ascontiguousarray(snir), np.full(len(snir), -1, np.int64)
        in_parts(lambda part: _count_rungs(self.rung_snir, snir[part], rung[part]), len(snir))
        return rung

    def best_efficiency(self, snir: Floats) -> Floats:
        return np.append(self.rung_efficiency, 0.0)[self.rung(snir)]


def build_ladder(scenario: Scenario) -> Ladder:
    modcods = tuple(mode for mode in _listed(scenario) if carries(scenario, mode))
    if not modcods:
        raise InputError("link.modcod_set", "holds no MODCOD that this framing can carry")
    # The signalling frame's MODCOD comes last if the users do not have it, and is then no rung.
    for_users, robust = len(modcods), signalling_modcod(scenario, modcods)
    if scenario.logon_areas and robust not in modcods:
        modcods = (*modcods, robust)
    threshold_db = np.array([mode.esn0_db for mode in modcods], np.float64)
    efficiency = whole = np.array([slot_efficiency(scenario, mode) for mode in modcods], np.float64)
    framing = build_framing(scenario, modcods)
    if scenario.superframe.framing != "ideal":
        size = framing.size[framing.level, np.arange(len(modcods))]
        whole = np.maximum(framing.room[framing.level] // size, 0) * framing.bits
    order = np.lexsort((-whole[:for_users], threshold_db[:for_users]))
    best_below = np.maximum.accumulate(np.append(0.0, whole[order]))[:-1]
    rungs = order[whole[order] > best_below]
    needed_db = threshold_db[rungs] + scenario.link.acm_margin_db + _ROUNDING_GUARD_DB
    if scenario.payload.array.listed_elements is not None:
        needed_db += _TABLE_GUARD_DB * np.sqrt(np.clip(from_db(needed_db), 1, 1e5))
    fixed, needed = fixed_impairment(scenario), from_db(needed_db)
    rungs, needed = rungs[needed * fixed < 1], needed[needed * fixed < 1]
    signalling = None
    if scenario.logon_areas:
        signalling = signalling_frame(scenario, framing, modcods, modcods.index(robust))
    return Ladder(
        modcods, threshold_db, efficiency, framing, rungs, needed, whole[rungs], fixed, signalling
    )


def ladder_curve(ladder: Ladder, snir_db: Floats, blur_db: float) -> Floats:
    """Efficiency at each SNIR, with the ladder's steps blurred over `blur_db`.

    Below the lowest rung it falls steeply but stays positive, so a search can climb back.
    """

    def stepped(level_db: Floats) -> Floats:
        level = from_db(level_db)
        below = ladder.rung_efficiency[0] * 0.5 * np.minimum(level / ladder.rung_snir[0], 1) ** 2
        return np.asarray(np.maximum(ladder.best_efficiency(level), below))

    if blur_db == 0:
        return stepped(snir_db)
    reach = int(3 * blur_db / _GRID_DB) + 1
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _GRID_DB / blur_db) ** 2)
    low_db, high_db = 10 * np.log10(ladder.rung_snir[[0, -1]])
    grid_db = np.arange(low_db - 20, high_db + 8 * blur_db, _GRID_DB)
    blurred = np.convolve(stepped(grid_db), bell / bell.sum(), mode="valid")
    return np.asarray(np.interp(snir_db, grid_db[reach:-reach], blurred))


def require_a_rung(scenario: Scenario, ladder: Ladder) -> None:
    if len(ladder.rung_modcod):
        return
    payload, link = scenario.payload, scenario.link
    undistorted = replace(
        scenario,
        payload=replace(payload, intermodulation_db=None),
        link=replace(link, feeder_snir_db=None),
    )
    if len(build_ladder(undistorted).rung_modcod) == 0:
        raise InputError(
            "superframe.symbols_per_slot",
            "a dwell is too short to hold one whole frame of any MODCOD in link.modcod_set; raise "
            "symbols_per_slot or slots_per_frame",
        )
    stated = {
        "payload.intermodulation_db": payload.intermodulation_db,
        "link.feeder_snir_db": link.feeder_snir_db,
    }
    raise InputError(
        min((ratio_db, field) for field, ratio_db in stated.items() if ratio_db is not None)[1],
        f"keeps every SNIR under {-10 * np.log10(ladder.fixed_impairment):.3g} dB, where no MODCOD "
        "in link.modcod_set closes with the ACM margin",
    )


def grant_rates_bps(scenario: Scenario, ladder: Ladder, schedule: Schedule) -> Floats:
    """What each grant carries while its MODCOD closes."""
    segments, grants = schedule.segments, schedule.grants
    if segments.plframes is None:
        return schedule.grant_bps(scenario, ladder.efficiency[schedule.grant_modcod])
    frame_baud = scenario.payload.symbol_rate_baud / scenario.superframe.frames
    return (
        frame_baud
        * (segments.plframes * ladder.framing.bits[segments.modcod])[grants.segment]
        * grants.share
    )


def user_rates_bps(scenario: Scenario, ladder: Ladder, schedule: Schedule, users: int) -> Floats:
    return sum_by(schedule.grants.user, grant_rates_bps(scenario, ladder, schedule), users)


def usable_modcods(scenario: Scenario) -> tuple[Modcod, ...]:
    """The scenario's MODCODs that its framing can carry, and that of its signalling.

    A segment names its own by its row.
    """
    return build_ladder(scenario).modcods


@kernel
def _count_rungs(needed: Floats, snir: Floats, rung: Ints) -> None:
    """Counting is five times faster than a binary search, whose branches cannot be predicted."""
    for first in range(0, len(snir), 512):  # a block stays in the cache for all the steps
        for level in needed:
            for k in range(np.uint64(first), np.uint64(min(first + 512, len(snir)))):
                rung[k] += level <= snir[k]


def _listed(scenario: Scenario) -> tuple[Modcod, ...]:
    link = scenario.link
    if not isinstance(link.modcod_set, str):
        seen = set()
        for row, mode in enumerate(link.modcod_set):
            if (mode.name, mode.fecframe) in seen:
                raise InputError(
                    f"link.modcod_set.modcods[{row}].name",
                    f"{mode.name!r} ({mode.fecframe}) is listed twice; list each MODCOD once",
                )
            seen.add((mode.name, mode.fecframe))
        return link.modcod_set
    normal = [m for m in STANDARD_MODCODS if m.fecframe == "normal" and m.vlsnr_index is None]
    spread = list(SPREAD_MODCODS) * (scenario.superframe.framing != "ideal")
    chosen = {
        "dvb-s2": [m for m in normal if m.standard == "S2"],
        "dvb-s2x-normal": normal,
        "dvb-s2x": normal + [m for m in STANDARD_MODCODS if m.vlsnr_index is not None] + spread,
    }[link.modcod_set]
    return tuple(mode.as_modcod() for mode in chosen)

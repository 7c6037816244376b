"""A scenario with its users located, and what each would get from one watt."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rrm_core.model.scenario import Payload, Scenario, Users, acm_margins_db
from rrm_core.model.schedule import Reason
from rrm_core.numeric.arrays import Bools, Floats, Ints, Singles, from_db
from rrm_core.physics.antenna import Antenna
from rrm_core.physics.atmosphere import fade_cost_db
from rrm_core.physics.geometry import look
from rrm_core.physics.lattice import Lattice, build_lattice
from rrm_core.physics.modcods import Ladder, build_ladder
from rrm_core.physics.motion import Motion, Spread, motion_of, spread_of

SPEED_OF_LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = 1.380649e-23


@dataclass(frozen=True, eq=False)
class Scene:
    """Arrays have one row for each user."""

    scenario: Scenario
    antenna: Antenna
    lattice: Lattice
    ladder: Ladder
    users: Users
    u: Floats
    v: Floats
    range_m: Floats
    elevation_deg: Floats
    directions: Floats  # one column for each user
    snr_per_watt: Floats  # from a beam pointed straight at the user
    sight: Ints  # Reason.SERVED, or why the array cannot see the user
    carrier: Ints  # to which it is tuned; its direction and SNR are those on that carrier
    only_frame: Ints  # for a row that stands for a visit, its frame; otherwise -1
    is_place: Bools  # the row stands for a place to log on, and takes no time
    # A factor on its SNIR, by which the ladder's rungs stand for its own needs. For a user it is
    # the link's ACM margin over its own. For a place it applies to the downlink alone.
    handicap: Floats
    motion: Motion
    spread: Floats | None  # the rows of a `Spread`; None if nothing is uncertain

    @property
    def frame_baud(self) -> float:
        """Symbols per second of a beam that is lit in one frame."""
        return self.scenario.payload.symbol_rate_baud / self.scenario.superframe.frames

    @property
    def least_snir(self) -> Floats:
        """What each user's downlink must have for the lowest MODCOD, with its own margin."""
        return self.ladder.on_downlink(self.ladder.rung_snir[0] / self.handicap)

    def in_beamwidths(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        return self.antenna.in_beamwidths(u, v)

    @property
    def reach_beamwidths(self) -> Floats:
        """How far errors and motion can take each user from its nominal direction."""
        if self.spread is None:
            return np.zeros(len(self.u))
        spread = Spread(*self.spread)
        reach = np.hypot(spread.centre_u, spread.centre_v) + spread.half_length + spread.radius
        return np.asarray(np.maximum(*self.in_beamwidths(reach, reach)))

    def displaced(self, rows: Ints, du: Floats, dv: Floats) -> "Scene":
        """For a link budget alone: each of these users in turn, at each of its row of offsets."""
        u, v = (self.u[rows, None] + du).ravel(), (self.v[rows, None] + dv).ravel()
        each = rows.repeat(du.shape[1])
        return self._hearing(u, v, self.carrier[each], self.snr_per_watt[each])

    @functools.cached_property
    def at_ends(self) -> "Scene":
        """For a link budget alone: each user in turn at the four ends of its spread."""
        assert self.spread is not None
        along, across = np.array([[1.0, -1, 0, 0], [0, 0, 1, -1]])
        return self.displaced(np.arange(len(self.u)), *Spread(*self.spread).offsets(along, across))

    def listening(self, u: Floats, v: Floats, carrier: int) -> "Scene":
        """For a link budget alone, whose SNR is then the EIRP in watts toward each direction."""
        gain = self.antenna.peak_gain(u, v, self.scenario.payload.frequency_ratios[carrier])
        return self._hearing(u, v, np.full(len(u), carrier), gain).without_roll_off()

    def without_roll_off(self) -> "Scene":
        """For flux, which is taken at a carrier's centre, where no neighbour reaches."""
        payload = replace(self.scenario.payload, roll_off=0.0)
        return replace(self, scenario=replace(self.scenario, payload=payload))

    def _hearing(self, u: Floats, v: Floats, carrier: Ints, per_watt: Floats) -> "Scene":
        directions = self.directions_on(carrier, u, v)
        return replace(
            self,
            u=u,
            v=v,
            directions=directions,
            snr_per_watt=per_watt,
            carrier=carrier,
            spread=None,
        )

    def on_carrier(self, carrier: int) -> "Scene":
        """With every user tuned to it."""
        if (self.carrier == carrier).all():
            return self
        return locate(self.scenario, self.users, np.full(len(self.u), carrier), self.motion)

    def retuned(self, carrier: Ints) -> "Scene":
        """With each row on this carrier. Unlike `locate`, it suits rows that stand for several."""
        rows = np.flatnonzero(carrier != self.carrier)
        if len(rows) == 0:
            return self
        ratios = self.scenario.payload.frequency_ratios
        directions, snr_per_watt, spread = self.directions.copy(), self.snr_per_watt.copy(), None
        directions[:, rows], snr_per_watt[rows] = self.heard_on(carrier[rows], rows)
        if self.spread is not None:
            spread, moved = self.spread.copy(), self.users.take(rows)
            spread[:, rows] = spread_of(self.motion, self.antenna, moved, ratios[carrier[rows]])
        return replace(
            self, carrier=carrier, directions=directions, snr_per_watt=snr_per_watt, spread=spread
        )

    def heard_on(self, carrier: Ints, rows: Ints) -> tuple[Floats, Floats]:
        """The directions and the SNR per watt that these rows would have on these carriers."""
        ratios, u, v = self.scenario.payload.frequency_ratios, self.u[rows], self.v[rows]
        # Free-space loss grows with the square of the frequency.
        was, now = (
            self.antenna.peak_gain(u, v, ratio) / ratio**2
            for ratio in (ratios[self.carrier[rows]], ratios[carrier])
        )
        change = np.divide(now, was, np.ones(len(was)), where=was > 0)
        return self.directions_on(carrier, u, v), self.snr_per_watt[rows] * change

    def directions_on(self, carrier: Ints, u: Floats, v: Floats) -> Floats:
        """Lengths in wavelengths grow with a carrier's frequency, which scales its directions."""
        ratio = self.scenario.payload.frequency_ratios[carrier]
        return self.antenna.directions(ratio * u, ratio * v)

    def centres(self, beam_index: Ints, carrier: Ints) -> Floats:
        """These beams' directions."""
        if (self.scenario.payload.frequency_ratios == 1).all():
            return self.lattice.directions.take(beam_index, axis=1)
        return self.directions_on(carrier, self.lattice.u[beam_index], self.lattice.v[beam_index])

    @property
    def single_centres(self) -> Singles:
        """In 32 bits: row `carrier × len(lattice) + beam_index`."""
        return self.lattice.single_directions_on(
            tuple(self.scenario.payload.frequency_ratios.tolist())
        )

    def take(self, rows: Ints) -> "Scene":
        by_user: dict[str, Any] = {
            k: x.take(rows, axis=-1) for k, x in vars(self).items() if isinstance(x, np.ndarray)
        }
        return replace(self, users=self.users.take(rows), **by_user)

    def joined(self, *others: "Scene") -> "Scene":
        """With the others' rows after its own. If it has a spread, they are given one."""
        users, parts = self.users, [self]
        for other in others:
            users = users.joined(other.users)
            if self.spread is not None and other.spread is None:
                ratio = self.scenario.payload.frequency_ratios[other.carrier]
                spread = spread_of(other.motion, other.antenna, other.users, ratio)
                other = replace(other, spread=np.array(spread))
            parts.append(other)
        by_user: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts], axis=-1)
            for name, column in vars(self).items()
            if isinstance(column, np.ndarray)
        }
        return replace(self, users=users, **by_user)


def locate(
    scenario: Scenario, users: Users, carrier: Ints | None = None, motion: Motion | None = None
) -> Scene:
    """Users with no `carrier`, or -1, are on the first that they can receive.

    `motion` is by default all that the scenario allows.
    """
    payload, terminal = scenario.payload, scenario.terminal
    lattice, ladder = build_lattice(payload), build_ladder(scenario)
    antenna = lattice.antenna
    motion = motion or motion_of(scenario)
    seen = look(motion.poses[0], users.latitude_deg, users.longitude_deg, users.altitude_m)
    if payload.carrier_count == 1:
        carrier = np.zeros(len(users), np.int64)
    else:
        first = receivable(payload, users).argmax(axis=1)
        carrier = first if carrier is None else np.where(carrier < 0, first, carrier)
    ratio = payload.frequency_ratios[carrier]
    certain = motion.is_certain and not users.position_error_m.any()
    spread = None if certain else spread_of(motion, antenna, users, ratio)
    lowest_deg = seen.elevation_deg if spread is None else spread.lowest_deg
    fade_db = users.attenuation_db + users.atmospheric_loss_db
    usual_db_k = terminal.gain_dbi - 10 * math.log10(terminal.noise_temperature_k)
    g_over_t_db_k = np.where(np.isnan(users.g_over_t_db_k), usual_db_k, users.g_over_t_db_k)
    path_gain = (
        SPEED_OF_LIGHT_M_S / (payload.frequency_hz * ratio) / (4 * np.pi * seen.range_m)
    ) ** 2
    snr_per_watt = (
        antenna.peak_gain(seen.u, seen.v, ratio)
        * path_gain
        * from_db(g_over_t_db_k - fade_cost_db(scenario, fade_db, fade_db))
        / (BOLTZMANN_J_K * payload.symbol_rate_baud)
    )
    sight = np.full(len(users), Reason.SERVED, np.int64)
    sight[np.hypot(seen.u, seen.v) > payload.scan_radius] = Reason.OUTSIDE_SCAN
    sight[lowest_deg < scenario.link.min_elevation_deg] = Reason.BELOW_MIN_ELEVATION
    return Scene(
        scenario,
        antenna,
        lattice,
        ladder,
        users,
        seen.u,
        seen.v,
        seen.range_m,
        seen.elevation_deg,
        antenna.directions(ratio * seen.u, ratio * seen.v),
        snr_per_watt,
        sight,
        carrier,
        np.full(len(users), -1),
        np.zeros(len(users), bool),
        from_db(scenario.link.acm_margin_db - acm_margins_db(scenario, users)),
        motion,
        None if spread is None else np.array(spread),
    )


def receivable(payload: Payload, users: Users) -> Bools:
    """(users, carriers)."""
    mask = users.carriers.astype(np.int64)[:, None]
    return np.asarray((mask == 0) | (mask >> np.arange(payload.carrier_count) & 1 > 0))

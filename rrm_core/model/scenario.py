"""What the planner is given. The sections and their fields are those of a plan request."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from rrm_core.model.carriers import Carrier, as_mask
from rrm_core.model.elements import BeamCentre, Element, ElementGain
from rrm_core.model.errors import InputError
from rrm_core.model.fields import added
from rrm_core.model.pools import NO_POOL, Pool
from rrm_core.model.sky import Limits, Orbit, State, Validity
from rrm_core.numeric.arrays import Bools, Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Satellite:
    """With an orbit, the planner fills in the position at the start, and the `track`."""

    longitude_deg: float | None = None
    latitude_deg: float = 0.0
    altitude_m: float = 35_786_000.0
    pointing_error_deg: float = added(0.0)
    orbit: Orbit | None = added(None)  # noqa: RUF009
    attitude: Literal["east_north", "along_track"] = added("east_north")
    track: tuple[State, ...] | None = added(None)  # from the start of validity to its end
    track_error_m: float | None = added(None)


@dataclass(frozen=True, kw_only=True)
class AntennaArray:
    """Beside listed elements, `columns`, `rows` and their spacing are the nominal aperture."""

    columns: int
    rows: int
    spacing_wavelengths: float
    efficiency_db: float = -1.0
    element_pattern: Literal["square_aperture", "flat"] = "square_aperture"
    # Requests call this `elements`, which here is the released name of the count.
    listed_elements: tuple[Element, ...] | None = added(None, written_as="elements")
    element_gain: ElementGain | None = added(None)  # noqa: RUF009

    def __post_init__(self) -> None:
        if self.listed_elements is not None:
            object.__setattr__(self, "listed_elements", tuple(self.listed_elements))

    @property
    def elements(self) -> int:
        """How many the nominal aperture has."""
        return self.columns * self.rows

    @property
    def beamwidth(self) -> float:
        """λ/D of the longer side, in direction cosines."""
        return 1 / (max(self.columns, self.rows) * self.spacing_wavelengths)


@dataclass(frozen=True, kw_only=True)
class Payload:
    frequency_hz: float
    symbol_rate_baud: float
    rf_power_w: float
    array: AntennaArray
    lattice_spacing_beamwidths: float = 0.2
    max_scan_deg: float = 9.0
    max_active_beams: int | None = None
    max_beam_power_w: float | None = None
    beam_power_range_db: float = 0.0
    beams: tuple[BeamCentre, ...] | None = added(None)
    carriers: tuple[Carrier, ...] = added(())  # none stands for one, at `frequency_hz`
    cross_polar_isolation_db: float = added(25.0)
    roll_off: float = added(0.0)
    intermodulation_db: float | None = added(None)  # carrier over intermodulation
    processing: Literal["regenerative", "transparent"] = added("regenerative")

    def __post_init__(self) -> None:
        if self.beams is not None:
            object.__setattr__(self, "beams", tuple(self.beams))

    @property
    def is_transparent(self) -> bool:
        """Whether it only switches beams, and leaves MODCODs to the gateway's modulators."""
        return self.processing == "transparent"

    @property
    def carrier_count(self) -> int:
        return len(self.carriers) or 1

    @property
    def frequency_ratios(self) -> Floats:
        """Each carrier's frequency over `frequency_hz`."""
        return np.array(
            [carrier.frequency_hz / self.frequency_hz for carrier in self.carriers] or [1.0]
        )

    @property
    def cross_polar(self) -> Ints:
        """For each carrier, that on its frequency in the other polarisation, or -1."""
        ratio = self.frequency_ratios
        same = (ratio == ratio[:, None]) & ~np.eye(len(ratio), dtype=bool)
        return np.where(same.any(axis=1), same.argmax(axis=1), -1)

    @property
    def cross_polar_leak(self) -> float:
        return 10 ** (-self.cross_polar_isolation_db / 10)

    @property
    def scan_radius(self) -> float:
        """`max_scan_deg` in direction cosines."""
        return math.sin(math.radians(self.max_scan_deg))

    @property
    def beam_limit(self) -> int:
        return self.array.elements if self.max_active_beams is None else self.max_active_beams

    @property
    def beam_power_limit_w(self) -> float:
        return min(self.rf_power_w, self.max_beam_power_w or self.rf_power_w)

    def equal_share_w(self, lit_beams: Ints) -> Floats:
        return np.minimum(self.rf_power_w / np.maximum(lit_beams, 1), self.beam_power_limit_w)


@dataclass(frozen=True, kw_only=True)
class Superframe:
    frames: int = 30
    slots_per_frame: int = 64
    symbols_per_slot: int = 9000
    framing: Literal["ideal", "dvb-s2x-format-5"] = "ideal"
    postamble_symbols: int = 180
    guard_time_s: float = 2e-6
    max_revisit_s: float | None = added(None)  # for users that state no bound of their own


@dataclass(frozen=True, kw_only=True)
class Terminal:
    gain_dbi: float = 41.45
    noise_temperature_k: float = 224.5


@dataclass(frozen=True, kw_only=True)
class Modcod:
    name: str
    spectral_efficiency: float
    esn0_db: float
    fecframe: str = "normal"


@dataclass(frozen=True, kw_only=True)
class Link:
    acm_margin_db: float = 0.5
    min_elevation_deg: float = 5.0
    modcod_set: Literal["dvb-s2x", "dvb-s2x-normal", "dvb-s2"] | tuple[Modcod, ...] = "dvb-s2x"
    atmosphere: Literal["none", "itu-r"] = added("none")
    sky_noise: bool = added(False)
    feeder_snir_db: float | None = added(None)


@dataclass(frozen=True, kw_only=True)
class LogonArea:
    """A circle on the ground in which a terminal that is switched on must hear a beam."""

    latitude_deg: float
    longitude_deg: float
    radius_m: float


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Everything about the system but its users."""

    satellite: Satellite
    payload: Payload
    superframe: Superframe = Superframe()
    terminal: Terminal = Terminal()
    link: Link = Link()
    logon_areas: tuple[LogonArea, ...] = added(())
    validity: Validity | None = added(None)  # noqa: RUF009
    limits: Limits | None = added(None)  # noqa: RUF009
    pools: tuple[Pool, ...] = added(())

    def __post_init__(self) -> None:
        object.__setattr__(self, "pools", tuple(self.pools))

    def at_power(self, rf_power_w: float) -> Self:
        return replace(self, payload=replace(self.payload, rf_power_w=rf_power_w))

    @property
    def limits_flux(self) -> bool:
        return bool(self.limits and (self.limits.pfd_mask or self.limits.protected_sites))

    @property
    def dwell_symbols(self) -> int:
        return self.superframe.slots_per_frame * self.superframe.symbols_per_slot

    @property
    def dwell_s(self) -> float:
        return self.dwell_symbols / self.payload.symbol_rate_baud


@dataclass(frozen=True, kw_only=True)
class Options:
    sharing: Literal["auto", "none"] = "auto"
    beam_selection: Literal["qvd", "nearest"] = "qvd"
    max_offset_beamwidths: float = 0.3
    interference_model: Literal["gaussian", "array_pattern"] = "gaussian"
    refinement: Literal["none", "quick", "deep"] = "quick"
    seed: int = 0
    faint_user_budget: float | None = added(None)
    save_power: bool = added(False)

    @property
    def steering_offset_beamwidths(self) -> float:
        """How far a beam may be pointed off its target to spare the others."""
        return self.max_offset_beamwidths if self.beam_selection == "qvd" else 0.0


# The users' added fields, which `Users(...)` may leave out too.
USER_DEFAULTS = {
    "priority": 0.0,
    "max_revisit_s": np.nan,
    "position_error_m": 0.0,
    "atmospheric_loss_db": 0.0,
    "carriers": 0.0,
    "acm_margin_db": np.nan,
    "pool": float(NO_POOL),
}
_UNSTATED: Any = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Users:
    """One array per field. A user's identity is its row. Build with `Users.at`."""

    latitude_deg: Floats
    longitude_deg: Floats
    altitude_m: Floats
    attenuation_db: Floats
    g_over_t_db_k: Floats  # NaN: that of the scenario's terminal
    demand_bps: Floats  # infinite: takes all it can get
    committed_bps: Floats
    weight: Floats
    priority: Floats = _UNSTATED  # whole numbers; higher commitments are met first
    max_revisit_s: Floats = _UNSTATED  # NaN: that of the superframe
    position_error_m: Floats = _UNSTATED
    atmospheric_loss_db: Floats = _UNSTATED  # on a median day; the planner fills it in
    carriers: Floats = _UNSTATED  # bit `k` is set if it can receive carrier `k`; 0 for all
    acm_margin_db: Floats = _UNSTATED  # NaN: that of the link
    pool: Floats = _UNSTATED  # its place in the scenario's `pools`, or -1 for none

    def __post_init__(self) -> None:
        for name, default in USER_DEFAULTS.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.full(np.shape(self.latitude_deg), default))

    @classmethod
    def at(
        cls,
        latitude_deg: ArrayLike,
        longitude_deg: ArrayLike,
        *,
        altitude_m: ArrayLike = 0.0,
        attenuation_db: ArrayLike = 0.0,
        g_over_t_db_k: ArrayLike = np.nan,
        demand_bps: ArrayLike = np.inf,
        committed_bps: ArrayLike = 0.0,
        weight: ArrayLike = 1.0,
        priority: ArrayLike = 0,
        max_revisit_s: ArrayLike = np.nan,
        position_error_m: ArrayLike = 0.0,
        carriers: Sequence[Iterable[int] | None] | None = None,
        acm_margin_db: ArrayLike = np.nan,
        pool: ArrayLike = NO_POOL,
    ) -> Self:
        """Users at these positions. Any other field is one value for all, or one for each.

        `carriers` holds, for each, the places in `payload.carriers` that it can receive, or None.
        """
        shape = (np.size(latitude_deg),)

        def column(name: str, values: ArrayLike) -> Floats:
            try:
                return np.broadcast_to(np.asarray(values, np.float64), shape).copy()
            except ValueError:
                raise InputError(f"users.{name}", f"give one number, or {shape[0]}") from None

        return cls(
            latitude_deg=column("latitude_deg", latitude_deg),
            longitude_deg=column("longitude_deg", longitude_deg),
            altitude_m=column("altitude_m", altitude_m),
            attenuation_db=column("attenuation_db", attenuation_db),
            g_over_t_db_k=column("g_over_t_db_k", g_over_t_db_k),
            demand_bps=column("demand_bps", demand_bps),
            committed_bps=column("committed_bps", committed_bps),
            weight=column("weight", weight),
            priority=column("priority", priority),
            position_error_m=column("position_error_m", position_error_m),
            max_revisit_s=column("max_revisit_s", max_revisit_s),
            carriers=column("carriers", list(map(as_mask, carriers or [None]))),
            acm_margin_db=column("acm_margin_db", acm_margin_db),
            pool=column("pool", pool),
        )

    @property
    def owed_bps(self) -> Floats:
        """A user is owed its commitment, but no more than it demands."""
        return np.minimum(self.committed_bps, self.demand_bps)

    def __len__(self) -> int:
        return len(self.latitude_deg)

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(**{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def joined(self, others: Self) -> Self:
        return type(self)(
            **{
                f.name: np.append(getattr(self, f.name), getattr(others, f.name))
                for f in fields(self)
            }
        )


def pooled_weights(scenario: Scenario, users: Users) -> Floats:
    """Each user's own weight, times its pool's."""
    if not scenario.pools:
        return users.weight
    by_pool = np.array([*(pool.weight for pool in scenario.pools), 1.0])  # the last is for none
    return np.asarray(users.weight * by_pool[users.pool.astype(np.int64)])


def commitment_priorities(scenario: Scenario, users: Users) -> Floats:
    """Of each user's own commitment or its pool's, whichever is higher. -inf with neither."""
    by_pool = [pool.priority if pool.committed_bps else -np.inf for pool in scenario.pools]
    of_pool = np.array([*by_pool, -np.inf])[users.pool.astype(np.int64)]
    return np.asarray(np.maximum(np.where(users.owed_bps > 0, users.priority, -np.inf), of_pool))


def acm_margins_db(scenario: Scenario, users: Users) -> Floats:
    """Each user's own, or else the link's."""
    return np.where(np.isnan(users.acm_margin_db), scenario.link.acm_margin_db, users.acm_margin_db)


def revisit_frames(scenario: Scenario, users: Users) -> Ints:
    """The most frames from one of each user's dwells to its next: a whole cycle, with no bound."""
    usual_s = scenario.superframe.max_revisit_s or np.inf
    bound_s = np.where(np.isnan(users.max_revisit_s), usual_s, users.max_revisit_s)
    return np.minimum(bound_s / scenario.dwell_s + 1e-9, scenario.superframe.frames).astype(
        np.int64
    )

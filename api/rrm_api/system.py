"""The sections that describe the satellite, its payload and its links."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from rrm_api.antennas import BeamCentres, ElementGain, Elements
from rrm_api.base import MAX_CARRIERS, MAX_FRAMES, Model
from rrm_api.sky import Orbit, States

Fecframe = Literal["normal", "medium", "short"]


class Satellite(Model):
    """Where the satellite is. Its array looks at the Earth's centre."""

    longitude_deg: float | None = Field(default=None, ge=-180, le=360)
    """Longitude of the sub-satellite point, in degrees east (-180 to 180, or 0 to 360).

    Required unless there is an `orbit`, and always present in a plan.
    """
    latitude_deg: float = Field(default=0.0, ge=-90, le=90)
    """Geodetic latitude of the sub-satellite point, in degrees north."""
    altitude_m: float = Field(default=35_786_000.0, ge=160e3, le=500e6)
    """Height above the WGS84 ellipsoid, in metres; geostationary is 35786000."""
    pointing_error_deg: float = Field(default=0.0, ge=0, le=10)
    """Largest tilt of the boresight, in any direction, in degrees. The plan holds for all."""
    orbit: Orbit | None = None
    """Replaces the position above, which a plan then gives for the start of its `validity`."""
    attitude: Literal["east_north", "along_track"] = "east_north"
    """Where the array's `u` axis points: east, or along the inertial velocity."""
    track: States | None = None
    """The states that a plan on an orbit used. The planner writes them, whatever a request says."""
    track_error_m: float | None = Field(default=None, ge=0, le=1e9)
    """How far from the track the satellite may be, in metres, which the planner also writes."""


class AntennaArray(Model):
    """A planar array of at most 16,384 elements: a uniformly fed rectangle, or those listed.

    `columns`, `rows` and `spacing_wavelengths` always fix the beamwidth (λ/D) and the lattice.
    """

    columns: int = Field(ge=1, le=1024)
    """Number of elements from west to east."""
    rows: int = Field(ge=1, le=1024)
    """Number of elements from south to north."""
    spacing_wavelengths: float = Field(ge=0.25, le=20)
    """Distance between elements, in wavelengths."""
    efficiency_db: float = Field(default=-1.0, ge=-20, le=0)
    """Aperture efficiency, in dB (0 or negative)."""
    element_pattern: Literal["square_aperture", "flat"] = "square_aperture"
    """Each element as a square aperture one spacing wide, or with no scan loss."""
    elements: Elements | None = None
    """The real elements, in any order; null for the uniform rectangle."""
    element_gain: ElementGain | None = None
    """Each element's gain, in the place of `element_pattern`; null for that."""


class Carrier(Model):
    """A frequency in one polarisation, at the payload's symbol rate."""

    frequency_hz: float = Field(ge=1e8, le=3e11)
    """Its centre, in hertz: equal to another's, or at least the symbol rate from it."""
    polarisation: Literal["rhcp", "lhcp"] = "rhcp"
    """Right-hand or left-hand circular."""


class Payload(Model):
    """The transmit payload and its fixed lattice of beams."""

    frequency_hz: float = Field(ge=1e8, le=3e11)
    """Carrier frequency, in hertz: 20 GHz is 20e9."""
    symbol_rate_baud: float = Field(ge=1e4, le=1e10)
    """Symbol rate of every beam, in baud: 500 Mbaud is 500e6."""
    rf_power_w: float = Field(ge=1e-3, le=1e6)
    """RF power shared by the beams lit in a frame, in watts."""
    array: AntennaArray
    """The antenna."""
    lattice_spacing_beamwidths: float = Field(default=0.2, ge=0.02, le=2)
    """Distance between beam centres, in beamwidths (λ/D)."""
    max_scan_deg: float = Field(default=9.0, ge=0.01, le=85)
    """Largest angle between a beam and the array's axis, in degrees."""
    max_active_beams: int | None = Field(default=None, ge=1, le=16_384)
    """Most beams lit in one frame; null for the array's columns × rows."""
    max_beam_power_w: float | None = Field(default=None, ge=1e-6, le=1e6)
    """Most RF power in one beam, in watts; null for no limit."""
    beam_power_range_db: float = Field(default=0.0, ge=0, le=20)
    """How far a beam's power may be from an equal share, either way, in dB."""
    beams: BeamCentres | None = None
    """The table on board, where `beam_index` is a beam's place; null for the lattice."""
    carriers: list[Carrier] = Field(default_factory=list, max_length=MAX_CARRIERS)
    """Up to 16, which share `rf_power_w` and `max_active_beams`; none for one at `frequency_hz`."""
    cross_polar_isolation_db: float = Field(default=25.0, ge=0, le=100)
    """How much weaker a beam is heard in the other polarisation, in dB."""
    roll_off: float = Field(default=0.0, ge=0, le=1)
    """Of every carrier, as a fraction: 0.05 to 0.35 in DVB-S2X. Carriers that overlap leak."""
    intermodulation_db: float | None = Field(default=None, ge=0, le=100)
    """Carrier over the amplifiers' intermodulation (C/IM), in dB; null for no distortion."""
    processing: Literal["regenerative", "transparent"] = "regenerative"
    """Where the modulators are. A `regenerative` payload has its own, so MODCODs are uploaded. A
    `transparent` one only switches the signals of the gateway's modulators to its beams."""


class Superframe(Model):
    """The hopping cycle. A frame is one dwell."""

    frames: int = Field(default=30, ge=1, le=MAX_FRAMES)
    """Number of frames in the cycle."""
    slots_per_frame: int = Field(default=64, ge=1, le=4096)
    """Number of slots in a frame."""
    symbols_per_slot: int = Field(default=9000, ge=1, le=10_000_000)
    """Number of symbols in a slot."""
    framing: Literal["ideal", "dvb-s2x-format-5"] = "ideal"
    """`ideal` counts every symbol; `dvb-s2x-format-5` pays for headers, pilots and guard time."""
    postamble_symbols: Literal[90, 180, 360, 900] = 180
    """Least postamble, in symbols; a beam's protection level may need more. Format 5 only."""
    guard_time_s: float = Field(default=2e-6, ge=0, le=1)
    """Time that the payload needs to switch beams, in seconds. Format 5 only."""
    max_revisit_s: float | None = Field(default=None, gt=0, le=1e6)
    """`max_revisit_s` for every user that states none, in seconds; null for no bound."""


class LogonArea(Model):
    """A circle in which a terminal that is switched on must hear signalling in every cycle."""

    latitude_deg: float = Field(ge=-90, le=90)
    """WGS84 latitude of its centre, in degrees north."""
    longitude_deg: float = Field(ge=-180, le=360)
    """WGS84 longitude of its centre, in degrees east."""
    radius_m: float = Field(ge=0, le=1e7)
    """Its radius on the ground, in metres."""


class Terminal(Model):
    """The terminal of every user that states no G/T of its own."""

    gain_dbi: float = Field(default=41.45, ge=-20, le=90)
    """Receive antenna gain, in dBi."""
    noise_temperature_k: float = Field(default=224.5, ge=1, le=1e5)
    """System noise temperature, in kelvin."""


class Modcod(Model):
    """One row of a custom MODCOD table."""

    name: str = Field(min_length=1, max_length=64)
    """Name, such as `QPSK 1/2`. Only standard names can go into a telecommand."""
    fecframe: Fecframe = "normal"
    """FECFRAME size. Name and size together identify the MODCOD."""
    spectral_efficiency: float = Field(ge=1e-3, le=20)
    """User bits per symbol."""
    esn0_db: float = Field(ge=-30, le=50)
    """Least Es/N0 at which it decodes, in dB."""


class ModcodTable(Model):
    """A custom set of MODCODs."""

    modcods: list[Modcod] = Field(min_length=1, max_length=256)
    """Its rows, in any order."""


# The schema shows only the object, since Java generators cannot express "a string or a list".
_Table = Annotated[
    ModcodTable,
    BeforeValidator(lambda value: {"modcods": value} if isinstance(value, list) else value),
    Tag("<table>"),
]
_ModcodSet = Annotated[
    Annotated[Literal["dvb-s2x", "dvb-s2x-normal", "dvb-s2"], Tag("<name>")] | _Table,
    Discriminator(
        lambda value: "<table>" if isinstance(value, list | dict | ModcodTable) else "<name>"
    ),
]


class Link(Model):
    """The rules by which a link closes."""

    acm_margin_db: float = Field(default=0.5, ge=0, le=30)
    """SNIR that a user must have beyond its MODCOD's threshold, in dB."""
    min_elevation_deg: float = Field(default=5.0, ge=0, le=90)
    """Least elevation at which a user is served, in degrees."""
    # A factory keeps the default out of the schema, where it would break client generators.
    modcod_set: _ModcodSet = Field(default_factory=lambda: "dvb-s2x")  # type: ignore[assignment]
    """`dvb-s2x` (default; adds VL-SNR or spread modes), `dvb-s2x-normal`, `dvb-s2` or a table."""
    atmosphere: Literal["none", "itu-r"] = "none"
    """`itu-r` adds a median day's loss to each user's fade. It needs the `atmosphere` extra."""
    sky_noise: bool = False
    """Whether fades and the atmosphere also raise the terminal's noise temperature."""
    feeder_snir_db: float | None = Field(default=None, ge=-10, le=100)
    """SNIR of the feeder link, which a transparent payload passes on, in dB; null for none."""


class Options(Model):
    """How to plan. `sharing: none` with `refinement: none` is the paper's method."""

    sharing: Literal["auto", "none"] = "auto"
    """`auto` lets neighbours share beams; `none` gives each user one beam in one frame."""
    beam_selection: Literal["qvd", "nearest"] = "qvd"
    """`qvd` points each beam away from the frame's other users; `nearest` does not."""
    max_offset_beamwidths: float = Field(default=0.3, ge=0, le=1)
    """How far a beam may be pointed from its user or group, in beamwidths."""
    interference_model: Literal["gaussian", "array_pattern"] = "gaussian"
    """What colouring takes a beam to be. `array_pattern` sees sidelobes and costs users²."""
    refinement: Literal["none", "quick", "deep"] = "quick"
    """How hard to improve frames, beams and powers after H-RRM."""
    seed: int = Field(default=0, ge=0, le=2**31 - 1)
    """Seed of the refinement's random moves."""
    faint_user_budget: float | None = Field(default=None, ge=0, le=1)
    """Most of the others' geometric mean rate to spend on deeply faded users, as a fraction.

    Null serves everyone at any cost. It has no effect with `sharing: none`.
    """
    save_power: bool = False
    """Radiate the least power that meets every demand, commitment, revisit bound and logon area."""

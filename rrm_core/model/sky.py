"""Where the satellite is, for how long a plan holds, and how much flux may reach the ground."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

from rrm_core.model.fields import added, required


@dataclass(frozen=True, kw_only=True)
class State:
    """In Earth-fixed axes: x toward longitude 0, z toward the north pole."""

    time: datetime
    position_m: tuple[float, ...]
    velocity_m_s: tuple[float, ...]
    new_segment: bool = added(False)  # nothing is interpolated from the state before to this one


@dataclass(frozen=True, kw_only=True)
class MeanElements:
    """SGP4's, as in a CCSDS Orbit Mean-Elements Message, whose keywords a request uses."""

    epoch: str = required("EPOCH")  # in ISO 8601 and UTC
    mean_motion_rev_day: float = required("MEAN_MOTION")
    eccentricity: float = required("ECCENTRICITY")
    inclination_deg: float = required("INCLINATION")
    ascending_node_deg: float = required("RA_OF_ASC_NODE")
    pericentre_deg: float = required("ARG_OF_PERICENTER")
    mean_anomaly_deg: float = required("MEAN_ANOMALY")
    bstar: float = added(0.0, "BSTAR")  # per Earth radius
    mean_motion_dot: float = added(0.0, "MEAN_MOTION_DOT")
    mean_motion_ddot: float = added(0.0, "MEAN_MOTION_DDOT")
    ephemeris_type: int = added(0, "EPHEMERIS_TYPE")
    theory: str = added("SGP4", "MEAN_ELEMENT_THEORY")
    centre: Literal["EARTH"] = added("EARTH", "CENTER_NAME")
    frame: Literal["TEME"] = added("TEME", "REF_FRAME")
    time_system: Literal["UTC"] = added("UTC", "TIME_SYSTEM")
    # These are only carried along.
    object_name: str | None = added(None, "OBJECT_NAME")
    object_id: str | None = added(None, "OBJECT_ID")
    catalogue_number: int | None = added(None, "NORAD_CAT_ID")
    classification: str | None = added(None, "CLASSIFICATION_TYPE")
    element_set_number: int | None = added(None, "ELEMENT_SET_NO")
    revolution_number: int | None = added(None, "REV_AT_EPOCH")
    fit_error_km: str | None = added(None, "RMS")
    data_source: str | None = added(None, "DATA_SOURCE")

    @property
    def epoch_time(self) -> datetime:
        time = datetime.fromisoformat(self.epoch)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


@dataclass(frozen=True, kw_only=True)
class Orbit:
    """One of `tle`, `states` and `omm`."""

    tle: tuple[str, ...] | None = added(None)
    states: tuple[State, ...] | None = added(None)
    omm: MeanElements | None = added(None)  # noqa: RUF009
    interpolation: Literal["hermite", "lagrange", "linear"] = added("hermite")  # of the states
    interpolation_degree: int = added(3)
    ut1_utc_s: float | None = added(None)  # for elements; None for the IERS's
    position_error_m: float | None = added(None)  # of the data; None in an update keeps the plan's
    frame_error_m: float = added(0.0)  # what turning states into Earth-fixed axes left


@dataclass(frozen=True, kw_only=True)
class Validity:
    start_time: datetime
    duration_s: float = 0.0

    @property
    def end_time(self) -> datetime:
        return self.start_time + timedelta(seconds=self.duration_s)


@dataclass(frozen=True, kw_only=True)
class MaskPoint:
    elevation_deg: float
    max_dbw_m2_mhz: float


@dataclass(frozen=True, kw_only=True)
class ProtectedSite:
    latitude_deg: float
    longitude_deg: float
    max_dbw_m2_mhz: float
    altitude_m: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Limits:
    pfd_mask: tuple[MaskPoint, ...] = ()
    protected_sites: tuple[ProtectedSite, ...] = ()


@dataclass(frozen=True, kw_only=True)
class PointingOffset:
    """A tilt of the boresight, and so of every beam, toward `u` and toward `v`."""

    u_deg: float = 0.0
    v_deg: float = 0.0


def utc_text(time: datetime) -> str:
    return time.astimezone(UTC).isoformat().replace("+00:00", "Z")

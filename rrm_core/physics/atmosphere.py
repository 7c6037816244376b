"""Loss and noise from the atmosphere, after ITU-R P.618-13. The maps come from `itur`."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rrm_core.model.errors import InputError, LimitError
from rrm_core.model.scenario import Scenario, Users
from rrm_core.numeric.arrays import Bools, Floats, from_db, to_db
from rrm_core.physics.antenna import Antenna
from rrm_core.physics.motion import motion_of, spread_of
from rrm_host import install_advice

MEDIAN_PERCENT = 50.0
# P.618's rain model holds up to this part of the time. Beyond it, P.618-14 (2.5) counts no rain.
_RAINY_PERCENT = 5.0
# Gas takes about half a millisecond for each site, and nearly all the time.
MAX_SITES = 50_000
_MEDIUM_TEMPERATURE_K = 275.0
_WATER_LINE_HZ = 22.235e9
# `itur` would give an aircraft cloud and scintillation at any height.
_ABOVE_WEATHER_M = 6000.0
# The models scale with 1 / sin(elevation), which overstates the loss from 5° down.
_LOWEST_DEG = 1.0
# The maps of vapour and cloud have holes nearer the poles, so a site there takes their edge.
_MAPPED_LATITUDES_DEG = -89.9, 86.5
_DISH_EFFICIENCY, _CIRCULAR_TILT_DEG = 0.65, 45.0
# Gas at the zenith, by frequency, percentage and site: the plans of a pass ask for the same again.
_zenith_gas_db: dict[tuple[float, ...], float] = {}


class Path(NamedTuple):
    """From each site toward the satellite."""

    latitude_deg: Floats
    longitude_deg: Floats
    altitude_m: Floats
    elevation_deg: Floats
    frequency_hz: float
    dish_m: float
    tilt_deg: float = _CIRCULAR_TILT_DEG


class Loss(NamedTuple):
    total_db: Floats
    absorbed_db: Floats  # without scintillation, which adds no noise


def fade_cost_db(scenario: Scenario, total_db: Floats, absorbed_db: Floats) -> Floats:
    """What a fade takes from the SNR: itself, and any noise that the absorbing air radiates."""
    if not scenario.link.sky_noise:
        return total_db
    sky_k = _MEDIUM_TEMPERATURE_K * (1 - from_db(-absorbed_db))
    return total_db + to_db(1 + sky_k / scenario.terminal.noise_temperature_k)


def with_median_loss(scenario: Scenario, users: Users, stale: Bools | None = None) -> Users:
    """With the loss looked up for the `stale` users, by default all, at their lowest elevation."""
    loss_db = np.zeros(len(users))
    if scenario.link.atmosphere != "none":
        if stale is not None:
            loss_db[~stale] = users.atmospheric_loss_db[~stale]
        rows = np.arange(len(users)) if stale is None else np.flatnonzero(stale)
        if len(rows):
            require_itur("link.atmosphere")
            antenna, places = Antenna(scenario.payload.array), users.take(rows)
            lowest_deg = spread_of(motion_of(scenario), antenna, places).lowest_deg
            rows, lowest_deg = rows[lowest_deg >= 0], lowest_deg[lowest_deg >= 0]
            if len(rows) > MAX_SITES:
                raise LimitError(
                    "link.atmosphere",
                    f"{len(rows):,} users are in view and the limit is {MAX_SITES:,}; "
                    "give their losses in attenuation_db instead",
                )
            for frequency_hz in _lossiest_hz(scenario):
                path = path_of(scenario, users.take(rows), lowest_deg, frequency_hz)
                total_db = slant_loss(path, MEDIAN_PERCENT).total_db.clip(0, 200).round(4)
                loss_db[rows] = np.maximum(loss_db[rows], total_db)
    return replace(users, atmospheric_loss_db=loss_db)


def _lossiest_hz(scenario: Scenario) -> set[float]:
    """One loss stands for all carriers. It rises with frequency, but for the lines of the gases."""
    payload = scenario.payload
    used_hz = [carrier.frequency_hz for carrier in payload.carriers] or [payload.frequency_hz]
    return {hz for hz in used_hz if hz == max(used_hz) or max(used_hz) > _WATER_LINE_HZ}


def path_of(scenario: Scenario, users: Users, elevation_deg: Floats, frequency_hz: float) -> Path:
    """To a dish that has the terminal's gain."""
    wavelengths = np.sqrt(10 ** (scenario.terminal.gain_dbi / 10) / _DISH_EFFICIENCY) / np.pi
    where = users.latitude_deg, users.longitude_deg, users.altitude_m
    return Path(
        *where,
        elevation_deg,
        frequency_hz,
        float(wavelengths * 3e8 / scenario.payload.frequency_hz),
    )


def require_itur(field: str) -> Any:
    try:
        with _quietly():
            return importlib.import_module("itur")
    except ModuleNotFoundError:
        advice = install_advice("atmosphere")
        raise InputError(field, f"needs the ITU-R maps of the atmosphere extra; {advice}") from None


def slant_loss(path: Path, percent: float, gas_db: Floats | None = None) -> Loss:
    """The loss that is exceeded for `percent` of an average year, by P.618's equation (60)."""
    if len(path.latitude_deg) == 0:
        return Loss(np.empty(0), np.empty(0))
    itur = require_itur("link.atmosphere")
    gas_db = gas_loss_db(path, percent) if gas_db is None else gas_db
    with _quietly():
        parts = itur.atmospheric_attenuation_slant_path(
            path.latitude_deg.clip(*_MAPPED_LATITUDES_DEG),
            path.longitude_deg,
            path.frequency_hz / 1e9,
            path.elevation_deg.clip(_LOWEST_DEG, 90),
            percent,
            path.dish_m,
            hs=_height_km(itur, path),
            eta=_DISH_EFFICIENCY,
            tau=path.tilt_deg,
            return_contributions=True,
            include_gas=False,
            include_rain=percent <= _RAINY_PERCENT,
            include_scintillation=percent <= MEDIAN_PERCENT,  # beyond that it is a gain
        )
    in_weather = path.altitude_m < _ABOVE_WEATHER_M
    cloud_db, rain_db, scintillation_db = (np.where(in_weather, x.value, 0) for x in parts[1:4])
    total_db = gas_db + np.hypot(cloud_db + rain_db, scintillation_db)
    for row in np.flatnonzero(np.isnan(total_db)):
        raise InputError(
            "link.atmosphere",
            f"the ITU-R maps give no loss at {path.latitude_deg[row]:g}°, "
            f"{path.longitude_deg[row]:g}°; set it to 'none', and give losses in attenuation_db",
        )
    return Loss(total_db, gas_db + cloud_db + rain_db)


def gas_loss_db(path: Path, percent: float) -> Floats:
    """Below 1%, the figures for rain already hold the rest of the gas."""
    itur, percent = require_itur("link.atmosphere"), max(percent, 1.0)
    sites = np.array(path[:3]).T
    keys = [(path.frequency_hz, percent, *site) for site in sites.tolist()]
    zenith_db = np.array([_zenith_gas_db.get(key, np.nan) for key in keys])
    new = np.flatnonzero(np.isnan(zenith_db))
    if len(new):
        some = path._replace(
            latitude_deg=sites[new, 0], longitude_deg=sites[new, 1], altitude_m=sites[new, 2]
        )
        zenith_db[new] = _look_up_gas_db(itur, some, percent)
        if np.isnan(zenith_db).any():
            # High in dry air the model divides by no vapour. Lower down, the loss is no less.
            lower = some._replace(altitude_m=np.minimum(some.altitude_m, _ABOVE_WEATHER_M))
            lower_db = _look_up_gas_db(itur, lower, percent)
            zenith_db[new] = np.where(np.isnan(zenith_db[new]), lower_db, zenith_db[new])
        if len(_zenith_gas_db) > 2 * MAX_SITES:
            _zenith_gas_db.clear()
        _zenith_gas_db.update(zip(keys, zenith_db.tolist(), strict=True))
    return np.asarray(zenith_db / np.sin(np.radians(path.elevation_deg.clip(_LOWEST_DEG, 90))))


def _look_up_gas_db(itur: Any, path: Path, percent: float) -> Floats:
    """At the zenith."""
    with _quietly():
        found = itur.atmospheric_attenuation_slant_path(
            path.latitude_deg.clip(*_MAPPED_LATITUDES_DEG),
            path.longitude_deg,
            path.frequency_hz / 1e9,
            90.0,
            percent,
            path.dish_m,
            hs=_height_km(itur, path),
            include_rain=False,
            include_clouds=False,
            include_scintillation=False,
        )
    return np.atleast_1d(found.value)


def _height_km(itur: Any, path: Path) -> Floats:
    """A user that states no altitude stands on the ground, not under it."""
    ground_km = itur.topographic_altitude(path.latitude_deg, path.longitude_deg).value
    return np.asarray(np.maximum(ground_km, np.minimum(path.altitude_m / 1e3, 20)))


@contextmanager
def _quietly() -> Iterator[None]:
    """`itur` warns of every percentage above 5, and changes NumPy's error handling on import."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield

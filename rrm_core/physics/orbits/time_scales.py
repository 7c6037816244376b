"""UTC from other time scales, and UT1, the angle of the Earth, from the IERS's own table."""

import functools
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import erfa
import numpy as np
from astropy_iers_data import IERS_A_FILE

from rrm_core.numeric.arrays import Floats

TIME_SCALES = ("UTC", "GPS", "TAI", "TT", "TDB", "UT1")
J2000, J2000_DAY = datetime(2000, 1, 1, 12, tzinfo=UTC), 2_451_545.0
DAY_S = 86_400.0
_AHEAD_OF_TAI_S = {"GPS": -19.0, "TAI": 0.0, "TT": 32.184, "TDB": 32.184}
# Leap seconds keep UT1 this near to UTC, and it drifts by less than this in a day.
_MOST_UT1_S, _DAILY_DRIFT_S = 0.9, 0.004
# Columns of the IERS's finals2000A.all, which has a line for each day from its first.
_DAY, _UT1, _UT1_SIGMA = slice(7, 15), slice(58, 68), slice(68, 78)
_MJD_ZERO = date(1858, 11, 17)


class Ut1(NamedTuple):
    ahead_s: float  # UT1 − UTC
    error_s: float


def days_since_j2000(time: datetime) -> float:
    return (time - J2000).total_seconds() / DAY_S


def ut1_at(time: datetime, stated_s: float | None = None) -> Ut1:
    """As stated, or else as measured or predicted for that day, or else unknown."""
    if stated_s is not None:
        return Ut1(stated_s, _DAILY_DRIFT_S)
    return _tabulated_ut1(time.astimezone(UTC).date())


@functools.lru_cache(maxsize=1024)
def _tabulated_ut1(day: date) -> Ut1:
    with open(IERS_A_FILE, "rb") as table:
        first = table.readline()
        row = (day - _MJD_ZERO).days - round(float(first[_DAY]))
        table.seek(max(row, 0) * len(first))
        line = table.readline()
    if row < 0 or not line[_UT1].strip():
        return Ut1(0.0, _MOST_UT1_S)
    return Ut1(float(line[_UT1]), 3 * float(line[_UT1_SIGMA]) + _DAILY_DRIFT_S)


def tt_ahead_s(time: datetime) -> float:
    """TT − UTC."""
    return _leap_seconds(time.date()) + _AHEAD_OF_TAI_S["TT"]


@functools.lru_cache(maxsize=1024)
def _leap_seconds(day: date) -> float:
    """TAI − UTC. The plain routine would warn of any year that is far ahead."""
    return float(erfa.ufunc.dat(day.year, day.month, day.day, 0.0)[0])


def elapsed_s(start: datetime, after_s: Floats) -> Floats:
    """The time that has passed when UTC shows so much more, with the leap seconds between."""
    leaps = erfa.leap_seconds.get()
    dates = (datetime(year, month, 1, tzinfo=UTC) for year, month, _ in leaps.tolist())
    leap_s = np.array([(when - start).total_seconds() for when in dates])
    passed = np.searchsorted(leap_s, np.append(after_s, 0), side="right")
    behind_tai_s = leaps["tai_utc"][passed - 1]
    return np.asarray(after_s + behind_tai_s[:-1] - behind_tai_s[-1])


def is_in_leap_second(time: datetime, scale: str) -> bool:
    """For a time on an atomic clock, which a `datetime` in UTC cannot then hold."""
    if scale not in _AHEAD_OF_TAI_S:
        return False
    tai = time - timedelta(seconds=_AHEAD_OF_TAI_S[scale])
    before_s, after_s = (_leap_seconds(day.date()) for day in (tai - timedelta(days=1), tai))
    midnight = tai.replace(hour=0, minute=0, second=0, microsecond=0)
    return before_s <= (tai - midnight).total_seconds() < after_s


def in_utc(time: datetime, scale: str, ut1_utc_s: float | None = None) -> datetime:
    """`time` is what a clock of one of `TIME_SCALES` shows."""
    if scale == "UTC":
        return time
    if scale == "UT1":
        return time - timedelta(seconds=ut1_at(time, ut1_utc_s).ahead_s)
    ahead_s = _AHEAD_OF_TAI_S[scale]
    if scale == "TDB":
        ahead_s += float(erfa.dtdb(J2000_DAY, days_since_j2000(time), 0.0, 0.0, 0.0, 0.0))
    tai = time - timedelta(seconds=ahead_s)
    nearly = tai - timedelta(seconds=_leap_seconds(tai.date()))
    return tai - timedelta(seconds=_leap_seconds(nearly.date()))

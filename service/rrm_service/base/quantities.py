"""Quantities as a person would write them."""


def rate(bps: float) -> str:
    for scale, unit in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if round(bps / scale, 5) >= 1:
            return f"{bps / scale:.2f} {unit}bit/s"
    return f"{bps:.0f} bit/s"


def watts(power_w: float) -> str:
    return f"{power_w:,.0f} W" if power_w >= 100 else f"{power_w:.3g} W"


def duration(time_s: float) -> str:
    if time_s >= 7200:
        return f"{round(time_s / 3600, 1):,g} h"
    if time_s >= 120:
        return f"{round(time_s / 60, 1):g} min"
    return f"{time_s:.3g} s" if time_s >= 1 or time_s == 0 else f"{1e3 * time_s:.3g} ms"


def percent(part: float, whole: float) -> str:
    """It reads 0% or 100% only if that is exact."""
    value = 100 * part / whole if whole else 0.0
    if value in (0, 100):
        return f"{value:.0f}%"
    if value < 0.001:
        return "under 0.001%"
    if 99.999 < value < 100:
        return "over 99.999%"
    if value < 1:
        return f"{value:.2g}%"
    return f"{value:.{3 if value > 99.9 else 2 if value > 99 else 1}f}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")

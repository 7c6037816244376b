"""A pattern's level: set by the user, and held against the element's area."""

import numpy as np

from rrm_core import AntennaArray
from rrm_core.checking import element_level
from rrm_service.antenna_files.reading import Reading
from rrm_service.antenna_files.samples import GainUnit, Samples

# A normalised pattern peaks at 0 dB, or at 1 if a ratio was read as dBi.
_NORMALISED_PEAK_DBI = 1.1
_OFF_AXIS_DB = 6.0
_PASS_UNIT = "pass --pattern-unit linear for a ratio of powers, or field for one of voltages"
_PASS_PEAK = "pass --pattern-peak-dbi with the element's real peak gain"


def settle_level(samples: Samples, array: AntennaArray | None, reading: Reading) -> Samples:
    """Levels that are only doubtful pass, since the engine warns of them in any request."""
    may_be_linear = samples.unit == GainUnit.ASSUMED and samples.gain_dbi.min() >= 0
    if reading.gain_unit and samples.unit == GainUnit.FIXED:
        raise ValueError("is a GRASP file, whose unit is fixed; leave out --pattern-unit")
    if reading.peak_dbi is not None:
        if may_be_linear:
            raise ValueError(f"states no unit for its gain; {_PASS_UNIT}, or dbi for decibels")
        samples = samples._replace(
            gain_dbi=samples.gain_dbi + (reading.peak_dbi - samples.gain_dbi.max())
        )
    if array is not None:
        _check_peak(samples, array, reading)
    if samples.unit == GainUnit.ASSUMED:
        reading.warnings.append(
            "The gain states no unit and was read in dBi. Pass --pattern-unit if that is wrong."
        )
    _warn_if_turned_away(samples, reading)
    return samples


def _check_peak(samples: Samples, array: AntennaArray, reading: Reading) -> None:
    level = element_level(array, float(samples.gain_dbi.max()))
    is_set = reading.peak_dbi is not None
    could_be_a_ratio = samples.unit != GainUnit.FIXED and samples.gain_dbi.min() >= 0
    ask_for_unit = could_be_a_ratio and not (is_set or reading.gain_unit)
    if level.is_impossible:
        advice = ["Check that it is one element's pattern, and the elements' spacing and its unit"]
        if ask_for_unit:
            advice.insert(0, f"If it is not in dB, {_PASS_UNIT}")
        if not is_set:
            advice.append(f"If only its shape is right, {_PASS_PEAK}")
        raise ValueError(f"{level}, which is impossible. {'. '.join(advice)}")
    if not level.is_low or is_set:
        return
    if level.peak_dbi <= _NORMALISED_PEAK_DBI:
        unit_too = f". If it is not in dB, also {_PASS_UNIT}" if ask_for_unit else ""
        raise ValueError(f"{level}, so it looks normalised; {_PASS_PEAK}{unit_too}")
    reading.warnings.append(f"The pattern's level is low. If it is relative, {_PASS_PEAK}.")


def _warn_if_turned_away(samples: Samples, reading: Reading) -> None:
    """A simulator's model may radiate along x or y."""
    on_axis = np.abs(samples.theta_deg) == np.abs(samples.theta_deg).min()
    below_peak_db = samples.gain_dbi.max() - samples.gain_dbi[on_axis].max()
    if below_peak_db > _OFF_AXIS_DB:
        reading.warnings.append(
            f"The pattern peaks at theta {samples.theta_deg[samples.gain_dbi.argmax()]:g} deg, and "
            f"is {below_peak_db:.1f} dB lower at theta 0, which must be the array's axis."
        )

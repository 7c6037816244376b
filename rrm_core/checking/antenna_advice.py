"""Warnings about an antenna or a table of beams that is valid but probably not what was meant."""

import numpy as np

from rrm_core.checking.element_area import element_level
from rrm_core.model.scenario import AntennaArray, Payload, Satellite
from rrm_core.physics.antenna import Antenna
from rrm_core.physics.lattice import build_lattice
from rrm_core.physics.lobes import find_lobes, offsets_on_earth

# A taper or a disc widens the beam by less than this. A wrong unit changes it by far more.
_UNLIKE_NOMINAL = 2.0
# Elements of the built-in size may cover this much of their aperture, as on a triangular grid.
_OVERLAPPING = 1.25
_SQUINT_BEAMWIDTHS = 0.25


def antenna_warnings(satellite: Satellite, payload: Payload) -> list[str]:
    found = [_level(payload.array), _grating_lobes(satellite, payload), _beams_beyond_scan(payload)]
    if payload.array.listed_elements is not None:
        found += [check(Antenna(payload.array)) for check in (_unlike_nominal, _overlap, _squint)]
    return [text for text in found if text]


def _level(array: AntennaArray) -> str | None:
    if array.element_gain is None:
        return None
    level = element_level(array, max(map(max, array.element_gain.gain_dbi)))
    if level.is_high:
        advice = (
            "The array cannot have that gain, so links may not close. Check the elements' "
            "spacing, and if the table holds linear ratios, give 10 log10 of each."
        )
    elif level.is_low:
        advice = "If the table is normalised, add the element's peak gain in dBi to each value."
    else:
        return None
    return f"payload.array.element_gain {level}. {advice}"


def _grating_lobes(satellite: Satellite, payload: Payload) -> str | None:
    array, reach = payload.array, offsets_on_earth(satellite, payload)
    if array.listed_elements is not None:
        if not (lobes := find_lobes(array, reach).grating_lobes):
            return None
        cause = (
            f"payload.array.elements make one of {lobes[0].level_db:.1f} dB at "
            f"{np.hypot(lobes[0].du, lobes[0].dv):.3f} in u, v from each beam"
        )
    elif array.spacing_wavelengths < 1 / reach or array.elements == 1:
        return None
    else:
        cause = (
            f"payload.array.spacing_wavelengths is {array.spacing_wavelengths:g}, and they stay "
            f"off it below {1 / reach:.2f}"
        )
    return (
        f"Grating lobes fall on the Earth: {cause}. Every SNIR counts them, but colouring avoids "
        "them only with interference_model 'array_pattern'."
    )


def _beams_beyond_scan(payload: Payload) -> str | None:
    if payload.beams is None or not (count := int((~build_lattice(payload).in_scan).sum())):
        return None
    return f"{count:,} of payload.beams are beyond payload.max_scan_deg, and are never lit."


def _unlike_nominal(antenna: Antenna) -> str | None:
    width = 1 / np.max(antenna.in_beamwidths(*np.full((2, 1), antenna.array.beamwidth)))
    if 1 / _UNLIKE_NOMINAL < width < _UNLIKE_NOMINAL:
        return None
    return (
        f"The beam of payload.array.elements is {width:.2g} times as wide as that of columns, rows "
        "and spacing_wavelengths, which fix the lattice. Check those, and the elements' unit."
    )


def _overlap(antenna: Antenna) -> str | None:
    aperture, spacing = antenna.aperture, antenna.array.spacing_wavelengths
    area = (np.ptp(aperture.x) + spacing) * (np.ptp(aperture.y) + spacing)
    if antenna.array.element_gain is not None or len(aperture.x) * spacing**2 < _OVERLAPPING * area:
        return None
    return (
        "payload.array.elements are closer than spacing_wavelengths, which is each one's size, so "
        "the gain is more than their aperture could give. Correct it, or give element_gain."
    )


def _squint(antenna: Antenna) -> str | None:
    aperture = antenna.aperture
    peak = antenna.main_lobe.peak
    off = float(np.hypot(*antenna.in_beamwidths(peak[:1], peak[1:]))[0])
    coherence = abs(aperture.peak_factor) / np.abs(aperture.weight).sum()
    if off < _SQUINT_BEAMWIDTHS and coherence > 0.5:
        return None
    return (
        "The phases of payload.array.elements turn each beam away from its centre. They should "
        "hold errors only: steering is added for each beam."
    )

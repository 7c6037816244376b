"""Gains in any order of direction, as the table of `element_gain`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rrm_api.antennas import MAX_GAIN_VALUES
from rrm_core.numeric import Floats
from rrm_service.antenna_files.samples import FLOOR_DBI, Samples

Cuts = dict[float, Floats]  # by φ from 0 to 360: (2, samples), rising θ from 0 and the gains


def half_cuts(samples: Samples) -> Cuts:
    """A θ that is negative, or above 180°, is the opposite φ's."""
    theta_deg, phi_deg = samples.theta_deg.round(6), samples.phi_deg.round(6)
    kept = theta_deg != 360  # the axis again
    theta_deg = np.where(theta_deg > 180, theta_deg - 360, theta_deg).round(6)[kept]
    phi_deg, gain_dbi = phi_deg[kept], np.maximum(samples.gain_dbi[kept], FLOOR_DBI)
    cuts: Cuts = {}
    order = np.lexsort((theta_deg, phi_deg))
    angles, starts = np.unique(phi_deg[order], return_index=True)
    planes = np.split(np.array([theta_deg, gain_dbi])[:, order], starts[1:], axis=1)
    for phi, (theta, gain) in zip(angles.tolist(), planes, strict=False):
        for repeated in theta[1:][(np.diff(theta) == 0) & (np.diff(gain) != 0)][:1]:
            raise ValueError(
                f"gives two gains at theta {repeated:g}, phi {phi:g}; export one pattern for each "
                "frequency, with columns named phi_deg and frequency_ghz"
            )
        if not theta[0] <= 0 <= theta[-1]:
            raise ValueError(f"the cut at phi {phi:g} does not reach theta 0, the array's axis")
        on_axis = np.array([[0.0], [np.interp(0, theta, gain)]])
        for sign, side in ((1, phi), (-1, phi + 180)):
            if (half := sign * theta > 0).any():
                outward = np.array([sign * theta[half], gain[half]])[:, ::sign]
                cuts.setdefault(_in_one_turn(side), np.hstack([on_axis, outward]))
    if not cuts:
        raise ValueError("gives no gain off the array's axis")
    return cuts


def _in_one_turn(phi_deg: float) -> float:
    return round(phi_deg % 360, 6)


def _north_for_south(phi_deg: float) -> float:
    return _in_one_turn(-phi_deg)


def _east_for_west(phi_deg: float) -> float:
    return _in_one_turn(180 - phi_deg)


def mirrored(cuts: Cuts) -> tuple[Cuts, str]:
    """With the quadrants that the file leaves out, and what was done. Its own cuts all stay."""
    if len(cuts) > 1 and max(cuts) <= 90:
        mirrors, note = [_east_for_west, _north_for_south], "one quadrant, mirrored"
    elif len(cuts) > 2 and max(cuts) <= 180:
        mirrors, note = [_north_for_south], "one half, mirrored"
    elif len(cuts) > 2 and all(phi <= 90 or phi >= 270 for phi in cuts):
        mirrors, note = [_east_for_west], "one half, mirrored"
    elif len(cuts) > 2 and all(phi % 180 <= 90 for phi in cuts):
        # As GRASP's cuts at 0°, 45° and 90°, through the axis. Either mirror would fill the rest.
        best = min(_north_for_south, _east_for_west, key=lambda mirror: _asymmetry_db(cuts, mirror))
        mirrors, note = [best], "two quadrants, mirrored"
    else:
        return cuts, ""
    whole = cuts
    for mirror in mirrors:
        whole = {mirror(phi): cut for phi, cut in whole.items()} | whole
    return whole, note if len(whole) > len(cuts) else ""


def _asymmetry_db(cuts: Cuts, mirror: Callable[[float], float]) -> float:
    """The mean difference between cuts and their mirror images, for the worst pair in the file."""
    differences = [
        float(np.abs(np.interp(theta_deg, *cuts[mirror(phi)]) - gain_dbi).mean())
        for phi, (theta_deg, gain_dbi) in cuts.items()
        if mirror(phi) in cuts
    ]
    return max(differences, default=0.0)


def on_one_grid(cuts: Cuts) -> dict[str, Any]:
    """As far out as every cut reaches. No beam looks behind the array."""
    last = min(90.0, *(float(cut[0, -1]) for cut in cuts.values()))
    theta_deg = np.unique(np.minimum(np.hstack([cut[0] for cut in cuts.values()]), last))
    if (size := len(theta_deg) * len(cuts)) > MAX_GAIN_VALUES:
        raise ValueError(f"makes a table of {size:,} gains and the limit is {MAX_GAIN_VALUES:,}")
    return {
        "theta_deg": theta_deg.tolist(),
        "phi_deg": sorted(cuts),
        "gain_dbi": [np.interp(theta_deg, *cuts[phi]).round(4).tolist() for phi in sorted(cuts)],
    }

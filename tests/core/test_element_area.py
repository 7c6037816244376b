"""An element's peak gain beside its area."""

import math

import numpy as np
import pytest

import rrm_core as rrm
from rrm_core.checking import antenna_warnings, element_level


def array(places=None, spacing=2.4, **more):
    listed = places and [rrm.Element(x_wavelengths=x, y_wavelengths=y) for x, y in places]
    return rrm.AntennaArray(
        columns=8, rows=8, spacing_wavelengths=spacing, listed_elements=listed, **more
    )


def grid(across, up, shift=0.0, turn=0.0):
    points = [complex(across * (m + shift * (n % 2)), up * n) for m in range(12) for n in range(12)]
    return [(p.real, p.imag) for p in np.array(points) * np.exp(1j * turn)]


def test_the_area_is_the_cell_of_any_grid():
    random = np.random.default_rng(1)
    for shift in (0, 0.5) * 10:
        across, turn = random.uniform(0.5, 4), random.uniform(0, math.pi)
        up = across * random.uniform(0.8, 2)
        cell_dbi = 10 * math.log10(4 * math.pi * across * up)
        level = element_level(array(grid(across, up, shift, turn)), cell_dbi)
        assert level.area_dbi == pytest.approx(cell_dbi)


@pytest.mark.parametrize(
    ("antenna", "peak_dbi", "verdict"),
    [
        (array(), 18.6, ""),
        (array(), 19.5, "high"),
        (array(), 20.5, "high impossible"),
        (array(), 15, "low"),
        (array(spacing=0.5), 8, "high"),  # a patch, measured alone
        (array(grid(1, 1)), 18.2, "high impossible"),
        (array(grid(5, 5)), 24.5, ""),
        (array(grid(5, 5)), 18.2, ""),  # thinned
        (array(grid(5, 5)), 0, "low"),
        (array([(0, 0)]), 18.2, ""),
        (array([(2.4 * m, 0) for m in range(8)]), 18.2, ""),
    ],
)
def test_a_peak_is_judged_by_the_area(antenna, peak_dbi, verdict):
    level = element_level(antenna, peak_dbi)
    found = [name for name in ("high", "impossible", "low") if getattr(level, f"is_{name}")]
    assert found == verdict.split()


def test_a_request_is_warned_of_a_linear_or_normalised_table():
    def warnings(*gain_dbi):
        table = rrm.ElementGain(theta_deg=(0, 12), gain_dbi=(gain_dbi,))
        payload = rrm.Payload(
            frequency_hz=20e9, symbol_rate_baud=5e8, rf_power_w=200, array=array(element_gain=table)
        )
        return " ".join(antenna_warnings(rrm.Satellite(longitude_deg=10), payload))

    assert warnings(18.2, 14.6) == ""
    assert "47.5 dB over the 18.6 dBi" in warnings(66.07, 29)
    assert "10 log10" in warnings(66.07, 29)
    assert "18.6 dB under" in warnings(0, -3.6)
    assert "normalised" in warnings(0, -3.6)

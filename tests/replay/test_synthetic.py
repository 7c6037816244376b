"""Synthetic rain against the ITU's figures, and the daily curve."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from rrm_service.replay.rain import Rain
from rrm_service.replay.synthetic import part_of_peak

KM_PER_DEG = 111.195


def worldwide_db(rain, elapsed_s=0, north_km=0, altitude_m=0, sites=2000):
    random = np.random.default_rng(0)
    latitude_deg = random.uniform(-60, 60, sites) + north_km / KM_PER_DEG
    longitude_deg = random.uniform(-180, 180, sites)
    return rain.fade_db(elapsed_s, latitude_deg, longitude_deg, np.full(sites, altitude_m))


def over_seeds_db(rainy_part, frequency_hz=20e9, **when_and_where):
    skies = (Rain(rainy_part, frequency_hz, seed) for seed in range(20))
    return np.concatenate([worldwide_db(rain, **when_and_where) for rain in skies])


def both_wet(rainy_part, correlation):
    pair = multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    return pair.cdf([norm.ppf(rainy_part)] * 2)


def test_fades_are_as_deep_as_p618_gives_for_the_reference_site():
    """By `itur` for Chicago at 40°. P.1853 takes the fade of the least rain, 0.38 dB, off each."""
    fade_db = over_seeds_db(0.0666, sites=6000)
    assert (fade_db > 0).mean() == pytest.approx(0.0666, rel=0.1)
    for percent, expected_db in [(3, 0.7), (1, 1.6), (0.3, 3.4), (0.1, 6.3)]:
        assert np.percentile(fade_db, 100 - percent) + 0.38 == pytest.approx(expected_db, rel=0.15)


def test_a_stormy_day_has_more_sites_in_rain_of_the_same_depth():
    usual_db, stormy_db = over_seeds_db(0.0666), over_seeds_db(0.3)
    assert (stormy_db > 0).mean() == pytest.approx(0.3, rel=0.05)
    usual_median_db = np.median(usual_db[usual_db > 0])
    assert np.median(stormy_db[stormy_db > 0]) == pytest.approx(usual_median_db, rel=0.1)


@pytest.mark.parametrize("apart_km", [5, 40, 300, 2000])
def test_two_sites_are_in_rain_together_as_often_as_p618_says(apart_km):
    together = (over_seeds_db(0.2) > 0) & (over_seeds_db(0.2, north_km=apart_km) > 0)
    correlation = 0.7 * np.exp(-apart_km / 60) + 0.3 * np.exp(-((apart_km / 700) ** 2))
    assert together.mean() == pytest.approx(both_wet(0.2, correlation), rel=0.1)


@pytest.mark.parametrize("later_s", [60, 2500])
def test_rain_lasts_as_p1853_says(later_s):
    together = (over_seeds_db(0.2) > 0) & (over_seeds_db(0.2, elapsed_s=later_s) > 0)
    assert together.mean() == pytest.approx(both_wet(0.2, np.exp(-2e-4 * later_s)), rel=0.1)


def test_the_weather_is_the_same_however_often_it_is_looked_at():
    often = Rain(0.2, 20e9, 1)
    for elapsed_s in (7, 60.5, 900):
        worldwide_db(often, elapsed_s)
    once_db = worldwide_db(Rain(0.2, 20e9, 1), 1500)
    assert worldwide_db(often, 1500) == pytest.approx(once_db, abs=1e-9)


def test_fades_grow_with_frequency_and_spare_aircraft():
    ku_db, ka_db = (worldwide_db(Rain(0.2, hz, 0)) for hz in (12e9, 20e9))
    assert ka_db.sum() / ku_db.sum() == pytest.approx(2.7, abs=0.05)
    assert not worldwide_db(Rain(1.0, 20e9, 0), altitude_m=10_000).any()


def test_demand_peaks_in_each_places_own_evening():
    longitude_deg = np.array([0, 90, -90, 180, 270])
    assert part_of_peak(86_400 * 365 + 20 * 3600, longitude_deg) == pytest.approx(
        [1, 0.65, 0.65, 0.3, 0.65]
    )
    assert part_of_peak(14 * 3600, longitude_deg)[1] == pytest.approx(1)

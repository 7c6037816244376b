from dataclasses import asdict, replace

import numba
import numpy as np
import pytest

from benchmarks import transcription
from rrm_core import AntennaArray, InputError, Link, Modcod, Satellite, Users, plan_superframe
from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import from_db, to_db
from rrm_core.numeric.linking import KernelCompiler
from rrm_core.physics.antenna import Antenna
from rrm_core.physics.geometry import ground_point, look
from rrm_core.physics.lattice import build_lattice
from rrm_core.physics.link import link_budget
from rrm_core.physics.modcod_table import STANDARD_MODCODS
from rrm_core.physics.modcods import build_ladder
from rrm_core.physics.pattern import gain
from rrm_core.physics.scene import locate
from rrm_core.study.simulation.trials import paper_scenario
from tests.guarantees import seen_from
from tests.standard import MODCODS

# Latitude, longitude, u, v, range in km, elevation, beam, SNR and SNIR: four 10 W beams in a frame.
CHECK_VALUES = np.array(
    [
        [0.0, 10.0, 0.000000, 0.000000, 35786.000, 90.000, 7383, 8.231, 8.229],
        [48.0, 11.0, 0.001954, 0.123538, 38181.621, 34.895, 13925, 6.332, 4.970],
        [47.0, 16.0, 0.011950, 0.121778, 38116.750, 35.680, 13849, 6.274, 5.135],
        [-33.9, 18.4, 0.020868, -0.095347, 37098.668, 49.595, 2029, 7.117, 7.116],
    ]
).T


def test_check_values():
    latitude, longitude, u, v, range_km, elevation, beam_index, snr_db, snir_db = CHECK_VALUES
    scene, rows = locate(paper_scenario(), Users.at(latitude, longitude)), np.arange(4)
    assert len(scene.lattice) == 14_767
    assert np.array([scene.u, scene.v]) == pytest.approx(np.array([u, v]), abs=1e-6)
    assert scene.range_m / 1e3 == pytest.approx(range_km, abs=1e-3)
    assert scene.elevation_deg == pytest.approx(elevation, abs=1e-3)
    nearest = scene.lattice.nearest(scene.u, scene.v)
    assert nearest.tolist() == beam_index.tolist()
    snr, inr, _ = link_budget(scene, Beams(rows * 0, nearest, np.full(4, 10.0)), rows, rows)
    assert to_db(snr) == pytest.approx(snr_db, abs=0.002)
    assert to_db(snr / (1 + inr)) == pytest.approx(snir_db, abs=0.002)


@pytest.mark.parametrize("place", [(0, 10, 35786e3), (52, 200, 8e6), (-90, -70, 550e3)])
def test_geometry_against_pymap3d(place):
    satellite = Satellite(latitude_deg=place[0], longitude_deg=place[1], altitude_m=place[2])
    position = np.random.default_rng(1).uniform([-90, -180, 0], [90, 360, 12e3], (500, 3)).T
    seen, expected = look(satellite, *position), seen_from(asdict(satellite), *position)
    for ours, theirs, tolerance in zip(
        vars(seen).values(), expected, (1e-9, 1e-9, 1e-2, 1e-6), strict=True
    ):
        assert ours == pytest.approx(theirs, abs=tolerance)


def test_ground_point_inverts_look_and_misses_past_the_limb():
    satellite = Satellite(longitude_deg=175, latitude_deg=20)
    u, v = np.array([0.1, -0.05, 0.2]), np.array([0.1, 0.0, 0.0])
    seen = look(satellite, *ground_point(satellite, u, v), np.zeros(3))
    assert np.array([seen.u, seen.v])[:, :2] == pytest.approx(np.array([u, v])[:, :2], abs=1e-12)
    assert (seen.elevation_deg[:2] > 0).all()
    assert np.isnan(seen.u[2])


@pytest.mark.parametrize("shape", [(34, 34, 2.4), (9, 4, 0.5), (1, 7, 4.0)])
def test_array_factor_against_a_sum_over_elements(shape):
    columns, rows, spacing = shape
    array = AntennaArray(columns=columns, rows=rows, spacing_wavelengths=spacing)
    offsets = np.random.default_rng(2).uniform(-0.3, 0.3, (100, 2))
    special = [(0, 0), (1e-10, 0.01), (1e-7, -1e-8), (1 / spacing, 0)]  # the last: a grating lobe
    compiled = numba.njit(lambda pattern, a, b: gain(pattern, a, b), pipeline_class=KernelCompiler)
    m, n = np.mgrid[:columns, :rows]
    centre = tuple(Antenna(array).directions(np.array([0.03]), np.array([-0.08]))[:, 0])
    for du, dv in [*offsets, *special]:
        expected = abs(np.exp(2j * np.pi * spacing * (m * du + n * dv)).mean()) ** 2
        there = tuple(
            Antenna(array).directions(np.array([0.03 + du]), np.array([-0.08 + dv]))[:, 0]
        )
        assert compiled(Antenna(array).pattern, there, centre) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("spacing", "radius"), [(0.2, 0.3), (0.2, 0.0), (1.0, 0.3), (0.3, 0.8)])
def test_lattice_and_its_candidates_against_a_search(spacing, radius):
    scenario = paper_scenario(12, lattice_spacing_beamwidths=spacing)
    lattice, radius = build_lattice(scenario.payload), radius * scenario.payload.array.beamwidth
    centres = np.array(transcription.lattice_centres(scenario))
    assert np.array([lattice.u, lattice.v]) == pytest.approx(centres)
    u, v = np.random.default_rng(3).uniform(-0.17, 0.17, (2, 300))
    for row, found in enumerate(lattice.candidates(u, v, radius)):
        distance = np.hypot(lattice.u - u[row], lattice.v - v[row])
        expected = np.argsort(distance)[: max(1, (distance <= radius).sum())]
        assert found[found >= 0].tolist() == expected.tolist()


def test_the_table_holds_the_standards_figures():
    ours = {
        (m.name, m.fecframe): [m.esn0_db, m.spectral_efficiency, m.kbch_bits, m.xfecframe_slots]
        for m in STANDARD_MODCODS
    }
    names = "esn0_db", "spectral_efficiency", "kbch", "xfecframe_slots"
    assert ours == {key: [row[name] for name in names] for key, row in MODCODS.items()}


def test_efficiencies_follow_from_the_frame_arithmetic():
    for mode in STANDARD_MODCODS:
        if mode.xfecframe_slots:
            bits = (mode.kbch_bits - 80) / (90 * (mode.xfecframe_slots + 1))
            assert mode.spectral_efficiency == pytest.approx(bits, abs=2e-6), mode.name


@pytest.mark.parametrize(
    ("name", "size"), [("dvb-s2", 28), ("dvb-s2x-normal", 66), ("dvb-s2x", 75)]
)
def test_the_most_efficient_modcod_that_closes_is_chosen(name, size):
    ladder = build_ladder(replace(paper_scenario(), link=Link(acm_margin_db=1, modcod_set=name)))
    snir_db = np.arange(-12.005, 24, 0.01)
    rows = [MODCODS[mode.name, mode.fecframe] for mode in ladder.modcods]
    closing = [(row["esn0_db"] + 1 <= snir_db) * row["spectral_efficiency"] for row in rows]
    expected = np.max(closing, axis=0)
    assert len(ladder.modcods) == size
    assert (ladder.best_efficiency(from_db(snir_db)) == expected).all()


def test_fade_and_g_over_t_count_decibel_for_decibel():
    users = Users.at([40] * 3, 10, attenuation_db=[0, 3, 0], g_over_t_db_k=[np.nan, np.nan, 20])
    level_db = to_db(locate(paper_scenario(), users).snr_per_watt)
    assert level_db[1:] - level_db[0] == pytest.approx([-3, 20 - 17.938], abs=1e-3)


def test_library_users_get_named_errors_too():
    with pytest.raises(InputError, match=r"users\[1\].latitude_deg"):
        plan_superframe(paper_scenario(), Users.at([0, np.nan], 0))
    with pytest.raises(InputError, match=r"payload\.frequency_hz"):
        plan_superframe(paper_scenario(frequency_hz=20), Users.at([0], 0))
    twice = (Modcod(name="a", spectral_efficiency=1, esn0_db=0),) * 2
    with pytest.raises(InputError, match="listed twice"):
        plan_superframe(replace(paper_scenario(), link=Link(modcod_set=twice)), Users.at([0], 0))

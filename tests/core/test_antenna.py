"""Listed elements, tabulated patterns and tables of beams, against plain sums and searches."""

from dataclasses import astuple, replace

import numpy as np
import pytest

import rrm_core as rrm
from benchmarks import arrays
from benchmarks.inputs import clustered_users, uniform_users
from rrm_core.comparison.beamforming import SCHEMES, Sharing, compare_schemes, scheme_snir
from rrm_core.physics import build_lattice, describe_antenna, lattice_fingerprint, locate
from rrm_core.physics.antenna import Antenna
from rrm_core.physics.summed_gains import summed_gains
from rrm_core.study.simulation.trials import PAPER_METHOD, paper_scenario
from tests.summed_snir import summed_snir

PLAIN = paper_scenario(34)
WORN = arrays.with_array(PLAIN, arrays.worn_disc())


def with_payload(scenario, **changes):
    return replace(scenario, payload=replace(scenario.payload, **changes))


def table_of(u, v):
    return [rrm.BeamCentre(u=a, v=b) for a, b in zip(u.tolist(), v.tolist(), strict=True)]


def weighted(array):
    x, y, amplitude, phase_deg = np.array([astuple(e) for e in array.listed_elements]).T
    return x, y, amplitude * np.exp(1j * np.radians(phase_deg))


def plain_power(array, du, dv):
    x, y, weight = weighted(array)
    factor = np.exp(2j * np.pi * (du[..., None] * x + dv[..., None] * y)) @ weight
    return abs(factor) ** 2 / (abs(weight) ** 2).sum()


@pytest.mark.parametrize(
    ("array", "directivity_db", "width", "sidelobe_db"),
    [
        (arrays.RECTANGLE, 0, 0.886, -13.2),
        (arrays.disc(), -1.03, 1.027, -17.5),
        (arrays.taylor_tapered(), -0.86, 1.057, -25.3),
    ],
)
def test_figures_of_textbook_apertures(array, directivity_db, width, sidelobe_db):
    figures = describe_antenna(PLAIN.satellite, replace(PLAIN.payload, array=array))
    assert figures.over_uniform_db == pytest.approx(directivity_db, abs=0.01)
    assert figures.half_power_widths / array.beamwidth == pytest.approx([width] * 2, abs=0.002)
    assert figures.lobes.highest_sidelobe.level_db == pytest.approx(sidelobe_db, abs=0.1)
    assert figures.lobes.grating_lobes == ()
    # H-RRM's Gaussian is one unit wide in these coordinates.
    scale = Antenna(array).in_beamwidths(*np.full((2, 1), array.beamwidth))
    assert np.ravel(scale) == pytest.approx([0.886 / width] * 2, abs=0.003)


def test_a_triangular_grid_has_six_grating_lobes():
    m, n = np.mgrid[:12, :12].reshape(2, -1)
    array = arrays.listed(5.0 * (m + n % 2 / 2), 5 * n * np.sqrt(3) / 2)
    lobes = describe_antenna(PLAIN.satellite, replace(PLAIN.payload, array=array)).lobes
    distances = [np.hypot(lobe.du, lobe.dv) for lobe in lobes.grating_lobes]
    assert distances == pytest.approx([2 / (5 * np.sqrt(3))] * 6, abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 60])
@pytest.mark.parametrize("ratio", [0.8, 1.25])
def test_gain_is_a_plain_sum_within_and_beyond_the_table(count, ratio):
    random = np.random.default_rng(count)
    x, y = random.uniform(100, 140, (2, count))
    array = arrays.listed(x, y + x, random.uniform(0.1, 1, count), random.normal(70, 30, count))
    antenna, (u, v) = Antenna(array, 0.1, 1.25), random.uniform(-0.6, 0.6, (2, 60))
    directions, d = antenna.directions(ratio * u, ratio * v), 2.4 * ratio
    ours = abs(antenna.amplitudes(directions, directions)) ** 2
    ours *= antenna.peak_gain(u, v, ratio)[:, None]
    element = 4 * np.pi * (d * np.sinc(d * u) * np.sinc(d * v)) ** 2 * 10**-0.1
    plain = element[:, None] * plain_power(
        array, ratio * (u[:, None] - u), ratio * (v[:, None] - v)
    )
    assert np.sqrt(ours) == pytest.approx(np.sqrt(plain), abs=2e-5 * np.sqrt(plain.max()))


@pytest.mark.parametrize("options", [rrm.Options(), PAPER_METHOD])
def test_every_snir_is_a_plain_sum_and_closes_by_it(options):
    plan = rrm.plan_superframe(WORN, clustered_users(WORN, 800), options)
    snir_db, modcods = 10 * np.log10(summed_snir(plan)), rrm.usable_modcods(WORN)
    assert plan.schedule.grants.snir_db == pytest.approx(snir_db, abs=2e-4)
    needed_db = np.array([modcod.esn0_db for modcod in modcods])[plan.schedule.grant_modcod]
    assert (snir_db >= needed_db + WORN.link.acm_margin_db).all()


def test_users_moved_far_beyond_the_scan_are_evaluated_exactly():
    low = replace(
        with_payload(WORN, max_scan_deg=2), satellite=rrm.Satellite(longitude_deg=0, altitude_m=2e6)
    )
    plan = rrm.plan_superframe(low, uniform_users(low, 20, radius=0.03), PAPER_METHOD)
    moved = uniform_users(low, 20, radius=0.7)
    expected = 10 * np.log10(summed_snir(replace(plan, users=moved)))
    assert rrm.evaluate_plan(plan, moved).snir_db == pytest.approx(expected, abs=2e-3)


def test_a_listed_rectangle_compares_as_the_built_in_one():
    plan = rrm.plan_superframe(PLAIN, clustered_users(PLAIN, 400), PAPER_METHOD)
    listed = replace(plan, scenario=arrays.with_array(PLAIN, arrays.tapered(0)))
    ours, theirs = (
        [c.shannon_throughput_bps for c in compare_schemes(rrm.evaluate_plan(p), SCHEMES)]
        for p in (listed, plan)
    )
    assert ours == pytest.approx(theirs, rel=2e-3)


def test_mmse_against_a_precoder_on_the_elements():
    scene = locate(WORN, uniform_users(WORN, 25, radius=0.04))
    sharing = Sharing.dedicated(np.arange(25), np.zeros(25, int))
    x, y, weight = weighted(WORN.payload.array)
    peak = scene.antenna.main_lobe.peak
    summit = np.exp(2j * np.pi * (x * peak[0] + y * peak[1])) @ weight
    weight = weight * abs(summit) / summit / np.linalg.norm(weight)
    summit, power_w = abs(summit) / np.linalg.norm(weighted(WORN.payload.array)[2]), 2000 / 25
    h = np.exp(2j * np.pi * (np.outer(scene.u, x) + np.outer(scene.v, y)))
    h *= np.sqrt(scene.snr_per_watt)[:, None] / summit
    fed = summit * weight[:, None] * h.conj().T
    w = fed @ np.linalg.inv(h @ fed + np.eye(25) / power_w)
    heard = abs(h @ (w / np.linalg.norm(w, axis=0))) ** 2 * power_w
    expected = np.diag(heard) / (1 + heard.sum(axis=1) - np.diag(heard))
    assert scheme_snir(scene, PAPER_METHOD, sharing, "mmse") == pytest.approx(expected, rel=2e-3)


def test_a_tabulated_element_is_linear_in_db_and_closes_the_circle():
    table = rrm.ElementGain(
        theta_deg=[0, 10], phi_deg=[0, 90, 270], gain_dbi=[[20, 18], [20, 14], [20, 10]]
    )
    array = rrm.AntennaArray(
        columns=1, rows=1, spacing_wavelengths=1, efficiency_db=0, element_gain=table
    )
    theta, phi = np.radians([[0, 5, 10, 10, 10, 30], [0, 0, 90, 180, -45, 0]])
    gain = Antenna(array).peak_gain(np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), 1.2)
    assert 10 * np.log10(gain) == pytest.approx([20, 19, 14, 12, 14, 18])


def test_a_table_of_beams_against_a_search():
    random = np.random.default_rng(0)
    centres, (u, v) = random.uniform(-0.15, 0.15, (2, 900)), random.uniform(-0.2, 0.2, (2, 50))
    lattice = build_lattice(with_payload(WORN, beams=table_of(*centres)).payload)
    distance = np.hypot(u[:, None] - centres[0], v[:, None] - centres[1])
    distance[:, np.hypot(*centres) > WORN.payload.scan_radius] = np.inf
    candidates = lattice.candidates(u, v, 0.015)
    for row, found in zip(distance, candidates, strict=True):
        assert row[found[0]] <= 1.02 * row.min()  # the lobe is not quite round
        assert set(found[found >= 0]) == {*np.flatnonzero(row <= 0.015), found[0]}
        assert (np.diff((found < 0).astype(int)) >= 0).all()
    u, v = u / 2, v / 2
    candidates = lattice.candidates(u, v, 0.01)
    total = summed_gains(lattice, lattice.antenna.directions(u, v), np.zeros(50, int), candidates)
    beam = candidates[:, :1]
    power = plain_power(WORN.payload.array, u - centres[0][beam], v - centres[1][beam])
    others = (power.sum(axis=1) - np.diag(power)) / lattice.antenna.aperture.directivity
    # Read linearly, the table is up to 0.002 high in each neighbour's first null.
    assert total[:, 0] == pytest.approx(others, rel=0.01, abs=4e-3)


def test_a_shuffled_lattice_plans_as_well_as_the_lattice():
    u, v = rrm.beam_centres(PLAIN.payload)
    order, users = np.random.default_rng(0).permutation(len(u)), clustered_users(PLAIN, 1500)
    shuffled = with_payload(PLAIN, beams=table_of(u[order], v[order]))
    ours, theirs = (rrm.plan_superframe(s, users).rate_bps for s in (shuffled, PLAIN))
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.02)
    assert (ours > 0).sum() == (theirs > 0).sum()


@pytest.mark.parametrize("pitch", [0.8, 1.2, 3])
def test_a_coarse_table_serves_those_that_it_covers(pitch):
    step = pitch * PLAIN.payload.array.beamwidth
    u, v = np.mgrid[-0.05:0.05:step, -0.05:0.05:step].reshape(2, -1)
    scenario = with_payload(PLAIN, beams=table_of(u, v))
    users = uniform_users(PLAIN, 600, radius=0.08)
    plan, scene = rrm.plan_superframe(scenario, users), locate(PLAIN, users)
    away = np.hypot(scene.u[:, None] - u, scene.v[:, None] - v).min(axis=1) / (step / pitch)
    assert (plan.rate_bps[away < 0.7] > 0).all()
    assert (plan.reason[away > 1] == rrm.Reason.OUTSIDE_BEAMS).all()
    assert rrm.Reason.NO_CAPACITY not in plan.reason


def test_the_fingerprint_covers_the_beams_and_not_the_elements():
    assert lattice_fingerprint(WORN.payload) == lattice_fingerprint(PLAIN.payload)
    tables = ([0.0, 0.01], [0.01, 0.0], [0.0, 0.010001], [-0.0, 0.01])
    prints = [
        lattice_fingerprint(replace(PLAIN.payload, beams=table_of(np.array(u), np.zeros(2))))
        for u in tables
    ]
    assert len({*prints[:3], lattice_fingerprint(PLAIN.payload)}) == 4
    assert prints[3] == prints[0]


@pytest.mark.parametrize("sharing", ["auto", "none"])
@pytest.mark.stress
def test_failed_elements_keep_most_beams_and_the_users(sharing):
    users = uniform_users(PLAIN, 1500)
    plan = rrm.plan_superframe(PLAIN, users, rrm.Options(sharing=sharing))
    failed = arrays.with_failures(0.1).listed_elements
    update = rrm.update_plan(plan, users, np.arange(1500), elements=failed)
    assert len(update.darkened) < 0.05 * len(plan.schedule.beams)
    assert (update.plan.rate_bps > 0).all()
    assert len(update.updated) == 0
    snir_db = 10 * np.log10(summed_snir(update.plan))
    assert update.plan.schedule.grants.snir_db == pytest.approx(snir_db, abs=2e-4)
    assert rrm.evaluate_plan(update.plan).closes.all()

"""Fades from reported SNIRs, with `evaluate_plan` on faded users as the reference."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import rrm_core as rrm
from rrm_core import Remark

ARRAY = rrm.AntennaArray(columns=34, rows=34, spacing_wavelengths=2.4)
CARRIERS = tuple(
    rrm.Carrier(frequency_hz=hz, polarisation=hand)
    for hz, hand in ((20e9, "rhcp"), (20e9, "lhcp"), (20.5e9, "rhcp"))
)
LEAKY = {"carriers": CARRIERS, "roll_off": 0.2, "intermodulation_db": 22}
# The payload's, the link's and the satellite's fields.
CASES = {
    "plain": ({"rf_power_w": 60}, {}, {}),
    "leaks": ({"rf_power_w": 60} | LEAKY, {"sky_noise": True, "feeder_snir_db": 25}, {}),
    "errors": ({"rf_power_w": 60}, {"sky_noise": True}, {"pointing_error_deg": 0.05}),
    "interference": ({"rf_power_w": 50_000}, {}, {}),
    "distortion": ({"rf_power_w": 5000, "intermodulation_db": 12}, {"sky_noise": True}, {}),
    "interference and errors": ({"rf_power_w": 50_000}, {}, {"pointing_error_deg": 0.05}),
}
NOISE_LIMITED, OTHERWISE_LIMITED = list(CASES)[:3], list(CASES)[3:]
COUNT = 60
EVERYONE = np.arange(COUNT)


@functools.cache
def planned(case):
    payload, link, satellite = CASES[case]
    scenario = rrm.Scenario(
        satellite=rrm.Satellite(longitude_deg=10, **satellite),
        payload=rrm.Payload(
            frequency_hz=20e9, symbol_rate_baud=500e6, array=ARRAY, max_active_beams=6, **payload
        ),
        superframe=rrm.Superframe(frames=6),
        link=rrm.Link(**link),
    )
    place = np.random.default_rng(1).uniform(0, 20, (2, COUNT))
    plan = rrm.plan_superframe(scenario, rrm.Users.at(*place, attenuation_db=EVERYONE % 3 * 0.7))
    assert plan.rate_bps.all()
    # As a plan on a median day records it, without the maps.
    return replace(plan, users=replace(plan.users, atmospheric_loss_db=np.full(COUNT, 0.1)))


def faded(plan, fade_db):
    return replace(plan.users, attenuation_db=np.broadcast_to(fade_db, COUNT).astype(float))


def reports(plan, fade_db, **case):
    """What each user would measure on the link that is its weakest as planned."""
    grant = rrm.evaluate_plan(plan).weakest_grant
    return rrm.evaluate_plan(plan, faded(plan, fade_db), **case).snir_db[grant]


def sensitivity(plan):
    return (reports(plan, 0) - reports(plan, 0.01)) / 0.01


@pytest.mark.parametrize("case", NOISE_LIMITED)
def test_a_report_on_any_link_gives_the_fade_back(case):
    plan, fade_db = planned(case), np.linspace(1, 10, COUNT)
    ordinary = sensitivity(plan) > 0.4
    assert ordinary.mean() > 0.9
    found = rrm.infer_fades(plan, EVERYONE, reports(plan, fade_db))
    assert found.attenuation_db[ordinary] == pytest.approx(fade_db[ordinary], abs=1e-6)
    assert not found.remark[ordinary].any()
    assert found.clear_sky_snir_db == pytest.approx(reports(plan, 0))
    user, frame = plan.schedule.grants.user, plan.schedule.beams.frame[plan.schedule.grant_beam]
    snir_db = rrm.evaluate_plan(plan, faded(plan, fade_db)).snir_db
    found = rrm.infer_fades(plan, user, snir_db, frame)
    assert found.attenuation_db[ordinary] == pytest.approx(fade_db[ordinary], abs=1e-6)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("noise_db", [0, 0.5])
def test_the_plans_own_snir_changes_nothing(case, noise_db):
    plan = planned(case)
    snir_db = reports(plan, plan.users.attenuation_db).round(6)
    found = rrm.infer_fades(plan, EVERYONE, snir_db, noise_db=noise_db)
    assert found.attenuation_db.tobytes() == plan.users.attenuation_db.tobytes()
    assert not found.remark.any()


@pytest.mark.parametrize("case", OTHERWISE_LIMITED)
def test_noise_does_not_pass_for_a_deep_fade(case):
    plan = planned(case)
    was_db = plan.users.attenuation_db
    low_db = reports(plan, was_db) - 0.3
    assert (rrm.infer_fades(plan, EVERYONE, low_db).attenuation_db - was_db).max() < 1.2
    if "errors" not in case:
        exact = rrm.infer_fades(plan, EVERYONE, low_db, noise_db=0)
        assert (exact.attenuation_db - was_db).max() > 3


def test_nor_does_a_stated_pointing_error():
    plan = planned("interference and errors")
    was_db = plan.users.attenuation_db
    tilted_db = reports(plan, was_db, pointing_offset=rrm.PointingOffset(u_deg=0.05))
    limited = sensitivity(plan) < 0.2
    assert (reports(plan, was_db) - tilted_db)[limited].max() > 1
    found = rrm.infer_fades(plan, EVERYONE, tilted_db)
    assert (found.attenuation_db <= was_db)[limited].all()


@pytest.mark.parametrize("case", OTHERWISE_LIMITED)
def test_a_true_deep_fade_is_followed_and_so_is_its_end(case):
    plan, wet = planned(case), EVERYONE[::6]
    fade_db = plan.users.attenuation_db.copy()
    fade_db[wet] = np.linspace(15, 30, len(wet))
    assert not rrm.evaluate_plan(plan, faded(plan, fade_db)).closes.all()
    found = rrm.infer_fades(plan, wet, reports(plan, fade_db)[wet])
    after = rrm.update_plan(plan, faded(plan, found.attenuation_db), EVERYONE).plan
    assert after.rate_bps.all()
    assert rrm.evaluate_plan(after, faded(after, fade_db)).closes.all()
    dry = rrm.infer_fades(after, wet, reports(after, 0)[wet])
    assert dry.attenuation_db[wet[-5:]].tolist() == [0] * 5


def test_reports_that_no_fade_explains():
    plan = planned("plain")
    clear_db, user = reports(plan, 0), plan.schedule.grants.user
    lit_in = plan.schedule.beams.frame[plan.schedule.grant_beam]
    dark = min(set(range(6)) - set(lit_in[user == 5].tolist()))
    snir_db = [clear_db[1] + 3, clear_db[2] + 0.4, -99, 5, 5]
    found = rrm.infer_fades(plan, [1, 2, 4, 5, 5], snir_db, [-1, -1, -1, dark, 200])
    assert found.remark.tolist() == [
        *(Remark.ABOVE_CLEAR_SKY, Remark.NONE, Remark.NO_SIGNAL),
        *(Remark.NO_DWELL, Remark.NO_DWELL),
    ]
    assert found.attenuation_db[[1, 2, 4, 5]].tolist() == [0, 0, 0.7, 1.4]
    plan = planned("distortion")
    found = rrm.infer_fades(plan, [0], reports(plan, 0)[:1] - 0.8)
    assert found.remark.tolist() == [Remark.UNCERTAIN_FADE]


def test_the_deepest_of_a_users_reports_counts():
    plan = planned("plain")
    snir_db = [reports(plan, fade_db)[0] for fade_db in (2, 5, 3)]
    assert rrm.infer_fades(plan, [0, 0, 0], snir_db).attenuation_db[0] == pytest.approx(5)


@pytest.mark.parametrize(
    ("field", "arguments"),
    [
        ("user", ([COUNT], [1])),
        ("user", ([-1], [1])),
        ("snir_db", ([0], [np.nan])),
        ("snir_db", ([0, 1], [1])),
        ("frame", ([0], [1], [-2])),
    ],
)
def test_bad_reports_are_named(field, arguments):
    with pytest.raises(rrm.InputError) as caught:
        rrm.infer_fades(planned("plain"), *arguments)
    assert caught.value.field == field

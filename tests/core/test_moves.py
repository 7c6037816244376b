"""Each move's predicted gain, beside the gain that the link model gives once it is made.

The MODCODs are 0.01 dB apart and each town is at one place. The search blurs coarser steps on
purpose, and lets one point stand for a beam's users, so with either it could only estimate.
"""

import functools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inputs import default_scenario, uniform_users
from rrm_core import (
    Carrier,
    Limits,
    Link,
    Modcod,
    Options,
    ProtectedSite,
    Superframe,
    Users,
    plan_superframe,
)
from rrm_core.physics.flux import limits_of
from rrm_core.physics.link import link_budget
from rrm_core.physics.scene import locate
from rrm_core.planning.search.curves import SITE_CURVE, TABLE_SNIR_DB
from rrm_core.planning.search.moves import cross, repoint
from rrm_core.planning.search.points import NEVER, Points
from rrm_core.planning.search.search import Search
from rrm_core.planning.sharing.allocation.allocation import reopened
from rrm_core.planning.sharing.allocation.clusters import each_alone
from rrm_core.planning.sharing.allocation.links import NO_BIDS
from rrm_core.planning.sharing.beams import moves, retune
from rrm_core.planning.sharing.beams.incremental import standing_bids
from rrm_core.planning.sharing.beams.penalties import penalties_in
from rrm_core.planning.sharing.beams.rounds import Freedom, Rounds
from rrm_core.planning.sharing.problem import Problem
from rrm_core.study.simulation.trials import PAPER_METHOD

TWO_CARRIERS = Carrier(frequency_hz=20e9), Carrier(frequency_hz=19.4e9)
SITE = ProtectedSite(latitude_deg=3, longitude_deg=12, max_dbw_m2_mhz=-135)


def shannon(snir):
    return np.log2(1 + snir)


def system(frames, carriers):
    scenario = default_scenario(rf_power_w=1000, carriers=carriers)
    return replace(scenario, superframe=Superframe(frames=frames))


def scene_of(plan):
    """With MODCODs that all but follow Shannon's curve."""
    table = tuple(
        Modcod(name=f"{db:.2f}", spectral_efficiency=shannon(10 ** (db / 10)), esn0_db=db)
        for db in np.arange(-2, 23, 0.01)
    )
    scenario = replace(plan.scenario, link=Link(modcod_set=table, acm_margin_db=0))
    return locate(scenario, plan.users, plan.schedule.user_carriers(len(plan.users)).clip(0))


def site_load(scene, beams):
    """By frame: the flux at the site over its limit."""
    sites, each = limits_of(scene).sites, np.arange(len(beams))
    return np.bincount(beams.frame, link_budget(sites, beams, 0 * each, each).snr)


@pytest.mark.parametrize(
    ("kind", "carriers", "site"),
    [
        *[(kind, (), False) for kind in ("repoint", "swap", "transfer")],
        *[(kind, TWO_CARRIERS, False) for kind in ("repoint", "swap", "transfer")],
        *[(kind, (), True) for kind in ("repoint", "swap")],
    ],
)
@pytest.mark.stress
def test_annealing_moves(kind, carriers, site):
    scenario = system(4, carriers)
    plan = plan_superframe(scenario, uniform_users(scenario, 70, radius=0.06), PAPER_METHOD)
    if site:
        plan = replace(plan, scenario=replace(scenario, limits=Limits(protected_sites=(SITE,))))
    scene, user = scene_of(plan), plan.schedule.grants.user
    points = Points.of_users(scene, user, NEVER)
    if site:
        points = replace(points, sites=limits_of(scene).sites, site_weight=np.full(4, 3.0))
    curves = np.array([np.log(shannon(10 ** (TABLE_SNIR_DB / 10))), SITE_CURVE])
    search = Search(scene, Options(), plan.schedule.beams, points, lambda _: curves, 40)

    def worth():
        beams, point = search.beams()
        snir = link_budget(scene, beams, user[point], np.arange(len(point))).snir
        overload = np.log(site_load(scene, beams).clip(1)).sum() if site else 0
        return np.log(shannon(snir)).sum() - 3 * overload

    tables, random, found = search.tables, np.random.default_rng(0), []
    for _ in range(150):
        group = random.integers(len(tables.lit))
        other = (group + tables.carriers) % len(tables.lit)
        place = random.choice(np.flatnonzero(tables.beam[group, : tables.columns[group]] >= 0))
        before, lit = worth(), tables.lit[group]
        if kind == "repoint":
            predicted = repoint(tables, group, place, -0.3)
        else:
            with np.errstate(over="ignore"):  # the random numbers wrap round on purpose
                state = random.integers(2**62, size=1).astype(np.uint64)
                predicted = cross(tables, group, place, other, -0.3, state)
        if predicted and (tables.lit[group] != lit) == (kind == "transfer"):
            found.append((predicted, worth() - before))
    predicted, real = np.transpose(found)
    assert len(found) >= 5
    assert np.abs(real).max() > 0.05
    assert predicted == pytest.approx(real, abs=0.008)  # the tables have steps of 0.006 dB


@functools.cache
def misfit(carriers=()):
    """An allocation on beams that were planned for other weights, so that many moves pay."""
    scenario, random = system(6, carriers), np.random.default_rng(0)
    towns_deg = 7.0 * (np.array(np.divmod(np.arange(24), 6)) - 2) + random.normal(0, 0.5, (2, 24))
    users = Users.at(*towns_deg.repeat(4, axis=1))
    old, new = (replace(users, weight=random.choice([1.0, 8], 96)) for _ in range(2))
    plan = plan_superframe(scenario, old, Options(refinement="none"))
    scene, everyone = scene_of(replace(plan, users=new)), np.arange(len(users))
    utility = Problem(scene, Options(), everyone).goal.utility()
    allocation = reopened(each_alone(scene, everyone), plan.schedule.beams, NO_BIDS, utility)
    return allocation.allocated(utility), utility


def objective(scene, beams, user, beam, bid):
    """Σ bid × log(efficiency / price), which at equilibrium is Σ weight × log(rate / weight)."""
    user, beam, bid = user[bid > 0], beam[bid > 0], bid[bid > 0]
    efficiency = shannon(link_budget(scene, beams, user, beam).snir)
    return (bid * np.log(efficiency / np.bincount(beam, bid)[beam])).sum()


@pytest.mark.parametrize("carriers", [(), TWO_CARRIERS], ids=["one carrier", "two"])
@pytest.mark.parametrize("kind", ["add", "drop", "move"])
@pytest.mark.stress
def test_adding_dropping_and_moving_a_beam(kind, carriers):
    allocation, utility = misfit(carriers)
    scene, every = allocation.clusters.scene, np.ones(len(allocation.beams), bool)
    rounds = Rounds(scene, Options(), np.random.default_rng(0), None)

    def now(search, state):
        beams, point = search.beams()
        user, at, bid = standing_bids(state.objective)
        row = {each: row for row, each in enumerate(point)}
        return objective(scene, beams, user, np.array([row[each] for each in at]), bid)

    found = []
    for k in range(0, 96, 4) if kind == "add" else range(len(every)):
        freedom = Freedom(every, every)
        search, state = rounds.opened(allocation, penalties_in(allocation, utility), freedom)
        before = now(search, state)
        if kind == "add":
            predicted = moves.add_beam(state, k, False)
        else:
            predicted = {"drop": moves.drop_beam, "move": moves.move_beam}[kind](state, k)
        if predicted == moves.REFUSED:
            assert now(search, state) == before
        else:
            found.append((predicted, now(search, state) - before))
    predicted, real = np.transpose(found)
    assert len(found) >= 3
    # A beam's mean price is 1. New bids and new interference are priced apart, and a move has both.
    assert predicted == pytest.approx(real, abs=0.03 if kind == "move" else 0.015)


def test_changing_a_user_s_carrier(monkeypatch):
    allocation, _ = misfit(TWO_CARRIERS)
    kernel, gains = retune.retune, []
    monkeypatch.setattr(retune, "retune", lambda *given: gains.append(kernel(*given)) or gains[-1])
    after = retune.with_carriers_changed(allocation, np.random.default_rng(0))
    before, now = (
        objective(
            each.clusters.scene, each.beams, each.links.cluster, each.links.beam, each.links.bid
        )
        for each in (allocation, after)
    )
    changed = after.clusters.scene.carrier != allocation.clusters.scene.carrier
    assert changed.sum() >= 3
    assert np.array_equal(changed, gains[0] > 0)
    assert gains[0].sum() == pytest.approx(now - before, rel=0.005)

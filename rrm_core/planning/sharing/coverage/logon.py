"""Keep revisit bounds and cover logon areas, starting from a schedule that ignores them."""

import numpy as np

from rrm_core.checking.logon import hears_a_beam, logon_places
from rrm_core.checking.revisits import planned_waits
from rrm_core.model.scenario import revisit_frames
from rrm_core.model.schedule import Beams, Reason, Schedule
from rrm_core.numeric.arrays import Ints, distinct
from rrm_core.physics.backoff import within_limits
from rrm_core.physics.scene import Scene, locate
from rrm_core.planning.paper.dedicated import dedicated_schedule
from rrm_core.planning.sharing.allocation.clusters import each_alone
from rrm_core.planning.sharing.allocation.links import Bids, measure
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.beams.incremental import Penalties
from rrm_core.planning.sharing.beams.rounds import Rounds
from rrm_core.planning.sharing.coverage.constraints import PLACES_APART, enrol, for_users
from rrm_core.planning.sharing.coverage.visits import choose_visits
from rrm_core.planning.sharing.improving import LATER_ROUNDS, improve, search_utility
from rrm_core.planning.sharing.objective import Score, score
from rrm_core.planning.sharing.rounding.assembly import within_demands
from rrm_core.planning.sharing.solution import Goal, implied_bids, rates_of, reopened
from rrm_core.planning.sharing.start.grouping import site_of
from rrm_core.planning.sharing.stating import weights_alone, with_commitments

# Each try chooses the visits again, and adds places where the last left a gap.
_TRIES = 4
_USER_BESIDE_A_PLACE = 0.05


class _Logon:
    """The places that the search is told of, and the finer ones at which its work is checked."""

    def __init__(self, scene: Scene) -> None:
        self._scenario = scene.scenario
        self.places = self._checked = scene.take(np.empty(0, np.int64))
        if scene.scenario.logon_areas:
            self._checked, self.places = (
                logon_places(scene.scenario).scene,
                logon_places(scene.scenario, PLACES_APART).scene,
            )

    def dark(self, beams: Beams) -> Ints:
        if len(self._checked.u) == 0:
            return np.empty(0, np.int64)
        return np.flatnonzero(
            ~hears_a_beam(self._checked, beams) & (self._checked.sight == Reason.SERVED)
        )

    def places_under(self, beams: Beams) -> Scene:
        """Each tuned to the carrier of its nearest beam, since any carrier will do."""
        places = self.places
        if len(places.u) == 0 or not beams.carrier.any():
            return places
        from scipy.spatial import KDTree  # SciPy takes a second to load

        centres = np.column_stack([places.lattice.u, places.lattice.v])[beams.beam_index]
        nearest = KDTree(centres).query(np.column_stack([places.u, places.v]))[1]
        return locate(self._scenario, places.users, beams.carrier[nearest])

    def heed(self, dark: Ints) -> None:
        if len(dark):
            checked = self._checked
            site = site_of(*checked.in_beamwidths(checked.u[dark], checked.v[dark]), PLACES_APART)
            gaps = checked.users.take(dark[np.unique(site, return_index=True)[1]])
            self.places = locate(self._scenario, self.places.users.joined(gaps))


def has_appointments(scene: Scene) -> bool:
    bounded = revisit_frames(scene.scenario, scene.users) < scene.scenario.superframe.frames
    return bool(scene.scenario.logon_areas or bounded.any())


def judge(scene: Scene, utility: Utility, schedule: Schedule, dark_places: int = 0) -> Score:
    """The objective, in which a missed bound counts as a commitment wholly unmet."""
    rate, wait = rates_of(scene, schedule), planned_waits(scene.scenario, schedule, len(scene.u))
    late = np.flatnonzero(wait > revisit_frames(scene.scenario, scene.users))
    price = utility.spaced(100, 1e12).urgency ** (1 / utility.elasticity)
    usual_rate = rate.sum() / max(np.count_nonzero(rate), 1)
    found = score(utility, rate)
    missed = 2 * usual_rate * (price[late].sum() + price.max() * dark_places)
    return found._replace(commitments=found.commitments - float(missed))


def keep_appointments(rounds: Rounds, schedule: Schedule, utility: Utility) -> Schedule:
    scene, logon = rounds.scene, _Logon(rounds.scene)
    rate = rates_of(scene, schedule)
    if not utility.committed.any():
        utility = with_commitments(scene, utility, 0 * rate, rate)
    dark, random = logon.dark(schedule.beams), np.random.default_rng(rounds.options.seed)
    best, current, best_score = schedule, schedule, judge(scene, utility, schedule, len(dark))
    for done in range(_TRIES):
        late = planned_waits(scene.scenario, best, len(rate)) > revisit_frames(
            scene.scenario, scene.users
        )
        if not late.any() and len(dark) == 0 and best is current:
            break
        if done:
            logon.heed(dark)
        constraints = enrol(
            scene, utility, choose_visits(scene, current, random), logon.places_under(current.beams)
        )
        # Annealing would move beams to other frames, and fitted powers heed only the probes.
        inner = rounds.without_annealing(constraints.scene, fitting=done < _TRIES // 2)
        clusters = each_alone(constraints.scene, np.append(np.flatnonzero(rate), constraints.extra))
        allocation = reopened(
            clusters,
            current.beams,
            implied_bids(scene, current, utility),
            constraints.utility.weight,
        )
        allocation = allocation.allocated(
            search_utility(constraints.utility), allocation.budgets(constraints.utility)
        )
        solution = improve(inner, None, allocation, Goal(constraints.utility), LATER_ROUNDS)
        rounds.most_darkened = inner.most_darkened
        current = within_demands(scene, for_users(scene, constraints, solution.schedule))
        dark = logon.dark(current.beams)
        if (found := judge(scene, utility, current, len(dark))) > best_score:
            best, best_score = current, found
        elif done > 1:
            break
    return best


def with_logon_beams(rounds: Rounds, schedule: Schedule, former: Beams | None = None) -> Schedule:
    """Each user has its own beam, which stays. `former` logon beams are tried first."""
    scene, logon, payload = rounds.scene, _Logon(rounds.scene), rounds.scene.scenario.payload
    if len(logon.dark(schedule.beams)) == 0:
        return schedule
    user, own = schedule.grants.user, schedule.beams.take(schedule.grant_beam)
    utility, beams = weights_alone(scene, np.arange(len(scene.u))), own
    if former is not None:
        beams = own.joined(former.take(own.rows_of(former) < 0))
        beams = beams.take(
            (own.rows_of(beams) >= 0)
            | (np.bincount(beams.frame)[beams.frame] <= payload.beam_limit)
        )
    for done in range(_TRIES):
        constraints = enrol(scene, utility, (user[:0], user[:0]), logon.places_under(beams))
        inner, places = (
            rounds.without_annealing(constraints.scene, fitting=False),
            constraints.scene.is_place,
        )
        clusters = each_alone(constraints.scene, distinct(np.append(user, constraints.extra)))
        # The paper's method leaves users at the very edge of closing, whom any new beam would lose.
        worth = np.where(places, 1, _USER_BESIDE_A_PLACE) * constraints.utility.presence.max()
        penalties = Penalties(worth, 0 * worth, 0 * worth)
        for _ in range(LATER_ROUNDS):
            held = Bids(user, beams.rows_of(own), utility.weight[user])
            allocation = reopened(clusters, beams, held, constraints.utility.weight, places)
            allocation = allocation.allocated(
                constraints.utility, allocation.budgets(constraints.utility, places)
            )
            beams, bids = inner.run(allocation, penalties, own.rows_of(beams) < 0, None)
            needed = np.bincount(bids.beam[places[bids.cluster]], minlength=len(beams)) > 0
            beams = beams.take(needed | (own.rows_of(beams) >= 0))
        result = _closed(scene, beams, own, user, keep_ratios=done < _TRIES // 2)
        if len(dark := logon.dark(result.beams)) == 0:
            break
        logon.heed(dark)
    return result


def _closed(scene: Scene, beams: Beams, own: Beams, user: Ints, keep_ratios: bool) -> Schedule:
    """These beams, less that of any user who no longer closes. Fitted powers may keep ratios."""
    payload = scene.scenario.payload
    ratio = own.power_w / own.levelled(payload).power_w
    while True:
        row, beams = beams.rows_of(own), beams.levelled(payload)
        beams.power_w[row] *= ratio if keep_ratios else 1
        beams = within_limits(scene, beams)
        beams = beams.take((beams.power_w > 0) | (own.rows_of(beams) >= 0))
        row = beams.rows_of(own)
        links = measure(scene, beams, Bids(user, row, ratio))
        if (links.rung >= 0).all():
            order = np.argsort(row)
            return dedicated_schedule(scene, beams, user[order], links.snir[order], row[order])
        if not keep_ratios:
            failing = own.take(links.rung < 0)
            beams, own = beams.take(failing.rows_of(beams) < 0), own.take(links.rung >= 0)
            user, ratio = user[links.rung >= 0], ratio[links.rung >= 0]
        keep_ratios = False

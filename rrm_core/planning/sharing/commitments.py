"""Meet commitments, starting from the plan that was made without them."""

from dataclasses import replace

import numpy as np

from rrm_core.checking.shortfalls import most_bps
from rrm_core.numeric.arrays import Floats, from_db
from rrm_core.physics.scene import Scene
from rrm_core.planning.sharing.assembly import shared_anew
from rrm_core.planning.sharing.claims import Claims
from rrm_core.planning.sharing.density import has_full_frame
from rrm_core.planning.sharing.drafts import Draft, Goal, around
from rrm_core.planning.sharing.improving import LATER_ROUNDS, improve
from rrm_core.planning.sharing.objective import ALL_BUT_MET, carried, short_of, unmet
from rrm_core.planning.sharing.rounds import Rounds
from rrm_core.planning.sharing.stating import in_bits, with_commitments

# Beside commitments that cannot be met, everyone keeps this part of its rate without them.
FLOOR = 0.1 * (1 + 1e-6)
# Other areas are searched if this many times the SNIR would meet the commitments. More would try
# hopeless cases too, for nothing.
_MORE_POWER = 2.5
# Even fractions may leave this much more unmet than the plan without commitments does.
_TOLERATED = 1.015
# Prices need so many rounds to find their level.
LEAST_ROUNDS = 6


def goal_after(scene: Scene, plain: Floats, claims: Claims) -> Goal:
    """Commitments, where the `plain` rates miss some, on terms that leave them no worse."""
    claims, served = with_commitments(scene, claims, FLOOR * plain, plain), plain > 0
    top = claims.foremost & served
    worst = np.min(plain[top] / claims.committed[top], initial=1.0)
    claims = claims._replace(floor=np.maximum(claims.floor, worst * claims.committed * top))
    short = np.flatnonzero(short_of(claims.committed, plain) & served)
    return Goal(claims, around(scene, short), _TOLERATED * unmet(claims, plain))


def keep_commitments(rounds: Rounds, plain: Draft, claims: Claims) -> tuple[Draft, Goal]:
    if not short_of(in_bits(plain.scene, plain.scene.users.committed_bps), plain.rate)[
        plain.rate > 0
    ].any():
        return plain, Goal(with_commitments(plain.scene, claims, 0 * plain.rate, plain.rate))
    goal = goal_after(plain.scene, plain.rate, claims)
    best = max(
        plain,
        replace(plain, schedule=shared_anew(plain.scene, plain.schedule, goal.claims)),
        key=goal.score,
    )
    return _pursue(rounds, best, goal, plain.rate), goal


def _pursue(rounds: Rounds, start: Draft, goal: Goal, plain: Floats) -> Draft:
    """Search the goal's areas. Others give way too, but only if that meets the commitments."""
    count, claims = (
        max(rounds.count(start.sketch), LEAST_ROUNDS if rounds.effort else 3),
        goal.claims,
    )
    alone = bool(goal.open_to(start.sketch.beams).all())
    local = improve(rounds, None, start.sketch, goal, count, persist=alone)
    best = max(start, local, key=goal.score)
    short = np.flatnonzero(short_of(claims.committed, local.rate))
    beyond = short[claims.committed[short] > in_bits(start.scene, most_bps(start.scene, short))]
    committed = claims.committed * (local.rate > 0)
    committed[beyond] = 0.95 * local.rate[beyond]
    # A user that has a commitment needs no floor above it, once all commitments are met.
    floor = np.minimum(FLOOR * plain, np.where(committed > 0, committed, np.inf))
    squeezed = (claims.floor > np.maximum(floor, committed)) & (local.rate < 1.15 * claims.floor)
    if (squeezed.any() or not alone) and _within_reach(local, committed):
        anywhere = Goal(claims._replace(committed=committed, floor=floor))
        # In full frames the local search took beams from others, and would not give them back.
        market, count = (
            (start.sketch, count)
            if has_full_frame(start.scene, start.schedule.beams)
            else (local.sketch, LATER_ROUNDS + 1)
        )
        wider = improve(rounds, local, market, anywhere, count)
        met = not short_of(committed, wider.rate).any()
        nearly = carried(committed, best.rate) < carried(committed, wider.rate) >= ALL_BUT_MET
        if (met or nearly) and anywhere.score(wider)[:2] >= anywhere.score(best)[:2]:
            return wider
    if not goal.score(local).no_harm:
        # Even fractions cost too much here, so each gets time in proportion to its commitment.
        evenly = replace(goal, claims=claims._replace(elasticity=1.0))
        return improve(rounds, best, local.sketch, evenly, 2, persist=False)
    return best


def _within_reach(draft: Draft, committed: Floats) -> bool:
    """Whether some commitments are short, and what others could give up might meet them."""
    scene, schedule, short = draft.scene, draft.schedule, short_of(committed, draft.rate)
    if not short.any():
        return False
    surplus, lacking = (np.maximum(sign * (draft.rate - committed), 0).sum() for sign in (1, -1))
    snir = from_db(schedule.grants.snir_db[short[schedule.grants.user]])
    now, stronger = (
        scene.ladder.best_efficiency(snir * factor).sum() for factor in (1, _MORE_POWER)
    )
    return bool(
        lacking < surplus
        and (
            has_full_frame(scene, schedule.beams)
            or committed[short].sum() * now < draft.rate[short].sum() * stronger
        )
    )

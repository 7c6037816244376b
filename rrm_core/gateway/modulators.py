"""Which of the gateway's modulators feeds each lit beam of a transparent payload.

A user whose dwells are on several modulators needs its traffic split between their queues. So the
numbers are chosen to leave few users split. They change no beam, MODCOD or rate.
"""

from dataclasses import replace

import numpy as np

from rrm_core.gateway.annealing import anneal
from rrm_core.model.schedule import Plan
from rrm_core.numeric.arrays import Ints, distinct, rank_within, run_starts

_NONE = -1


def with_modulators(plan: Plan) -> Plan:
    """A fresh plan, with its beams' modulators if the payload is transparent."""
    if not plan.scenario.payload.is_transparent:
        return plan
    no_history = np.full(len(plan.schedule.beams), _NONE)
    return _numbered(plan, kept=no_history, preferred=no_history)


def with_modulators_kept(plan: Plan, old: Plan, previous_row: Ints) -> Plan:
    """An updated plan, in which every beam that stays lit keeps its modulator.

    Only a modulator that a lower `max_active_beams` has taken away is given up.
    """
    if old.modulator is None:
        return plan
    old_row = old.schedule.beams.rows_of(plan.schedule.beams)
    kept = np.append(old.modulator, _NONE)[old_row]
    limit = plan.scenario.payload.beam_limit
    kept[kept >= limit] = _NONE
    if (kept != _NONE).all():
        return replace(plan, modulator=kept)
    preferred = _former_modulators(plan, old, previous_row)
    preferred[preferred >= limit] = _NONE
    return _numbered(plan, kept, preferred)


def split_users(plan: Plan) -> Ints:
    """The rows of the users whose dwells are on more than one modulator."""
    if plan.modulator is None:
        return np.empty(0, np.int64)
    user, modulator = plan.schedule.grants.user, plan.modulator[plan.schedule.grant_beam]
    one_of_its_own = np.zeros(len(plan.users), np.int64)
    one_of_its_own[user] = modulator
    return distinct(user[modulator != one_of_its_own[user]])


def _former_modulators(plan: Plan, old: Plan, previous_row: Ints) -> Ints:
    """For each beam, the modulator that most of its users were on before."""
    assert old.modulator is not None
    by_old_user = np.full(len(old.users) + 1, _NONE)  # the last stands for newcomers
    by_old_user[old.schedule.grants.user] = old.modulator[old.schedule.grant_beam]
    user, beam = plan.schedule.user_dwells
    former, count = by_old_user[previous_row[user]], old.scenario.payload.beam_limit
    pairs, users = np.unique((beam * count + former)[former != _NONE], return_counts=True)
    beam, former = np.divmod(pairs[np.argsort(-users, kind="stable")], count)
    is_commonest = rank_within(beam) == 0
    preferred = np.full(len(plan.schedule.beams), _NONE)
    preferred[beam[is_commonest]] = former[is_commonest]
    return preferred


def _numbered(plan: Plan, kept: Ints, preferred: Ints) -> Plan:
    frame = plan.schedule.beams.frame
    if len(frame) == 0:
        return replace(plan, modulator=kept)
    fewest = int(max(np.bincount(frame).max(), kept.max() + 1, preferred.max() + 1))
    most = plan.scenario.payload.max_active_beams or fewest
    choices = []
    for count in sorted({fewest, most}):
        start = _first_numbers(frame, kept, preferred, count)
        modulator = anneal(plan.schedule, start, kept == _NONE, preferred, count)
        choices.append(replace(plan, modulator=modulator))
    # The first wins a tie, so spare modulators are used only where they gather users.
    return min(choices, key=lambda choice: len(split_users(choice)))


def _first_numbers(frame: Ints, kept: Ints, preferred: Ints, count: int) -> Ints:
    """A beam gets its preferred modulator if that is free in its frame, and else the lowest."""
    modulator, starts = kept.copy(), run_starts(frame, int(frame[-1]) + 1)
    for index in np.unique(frame[kept == _NONE]).tolist():
        rows = slice(starts[index], starts[index + 1])
        own, wish = modulator[rows], preferred[rows]
        may_have = np.flatnonzero((own == _NONE) & (wish != _NONE) & ~np.isin(wish, own))
        first_to_ask = may_have[rank_within(wish[may_have]) == 0]
        own[first_to_ask] = wish[first_to_ask]
        left = np.flatnonzero(own == _NONE)
        own[left] = np.setdiff1d(np.arange(count), own)[: len(left)]
    return modulator

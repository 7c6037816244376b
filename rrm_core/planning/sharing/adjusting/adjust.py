"""From a schedule to one that is sound on given beams, and differs only where that pays."""

from functools import partial

import numpy as np

from rrm_core.model.schedule import Grants, Schedule
from rrm_core.numeric.arrays import Bools, Floats, distinct, from_db, run_starts, to_db
from rrm_core.planning.sharing.adjusting.dwells import Work, desk_for
from rrm_core.planning.sharing.adjusting.frames import Offers, try_frames
from rrm_core.planning.sharing.adjusting.laying_out import efficiencies, laid_out
from rrm_core.planning.sharing.adjusting.rebalancing import is_congested, rebalance
from rrm_core.planning.sharing.adjusting.settling import hand_over_around, mend, price_dwells
from rrm_core.planning.sharing.adjusting.task import Task
from rrm_core.planning.sharing.adjusting.timetable import Layout, Timetable, bit_prices, copied
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.pools.quotas import Quotas
from rrm_core.planning.sharing.rounding.assembly import Pieces, assemble, within_demands
from rrm_core.planning.sharing.solution import Solution


def adjusted(task: Task, utility: Utility, quotas: Quotas | None) -> Solution:
    utility = quotas.utility if quotas else utility
    task, layout, table = laid_out(task)
    work = Work(
        utility.strictly_ranked(), layout, copied(table), table, copied(table), desk_for(layout)
    )
    price_dwells(work)
    homeless = distinct(np.append(np.flatnonzero(table.user_rate == 0), task.visits[0]))
    broken, changed = _disturbed(task, layout, table)
    mend(work, homeless, broken, changed)
    offers = _offers(task)
    if task.must_rebalance or (task.may_rebalance and is_congested(work)):
        # What a beam gains shows only once all prices have settled, so the comparator judges it.
        on_trust = offers._replace(price=np.full(len(offers.price), -np.inf))
        taken = try_frames(work, on_trust, 0)
        bit_price = rebalance(work, utility)
    else:
        hand_over_around(work, changed, task.effort)
        taken = try_frames(work, offers, task.effort)
        bit_price = bit_prices(layout, table)
    if quotas:
        quotas.settle(table.user_rate.copy(), partial(_rates_under, work, task.effort))
    return Solution(task.choices.scene, _schedule(task, layout, table, taken), bit_price)


def _rates_under(work: Work, effort: int, utility: Utility, concerned: Bools) -> Floats:
    """Share these users' dwells again, now that they have other quotas."""
    work, layout, table = work._replace(utility=utility.strictly_ranked()), work.layout, work.kept
    broken = np.zeros(len(layout.frame), bool)
    broken[layout.beam[concerned[layout.user] & (table.rate > 0)]] = True
    changed = broken.copy()
    mend(work, np.empty(0, np.int64), broken, changed)
    hand_over_around(work, changed, effort)
    return table.user_rate.copy()


def _offers(task: Task) -> Offers:
    lit, beams, order, on_trust = task.proposal
    board, proposed = task.on_air.board, task.choices.proposed
    price = task.on_air.table_price * (board.rewritten(beams) - board.rewritten(lit))
    return Offers(
        rung=proposed.rung,
        efficiency=efficiencies(task, proposed),
        price=np.where(on_trust, -np.inf, price),
        changes=board.changes(beams) - board.changes(lit),
        order=order,
        changes_left=board.changes_left(lit),
    )


def _disturbed(task: Task, layout: Layout, table: Timetable) -> tuple[Bools, Bools]:
    """By beam: those that are no longer sound, and those that might be shared better."""
    scene, _, links, _, grant = task.choices
    old, count = task.start.schedule, len(task.beams)
    held = np.flatnonzero(grant >= 0)
    user, beam, rung = links.cluster[held], links.beam[held], links.rung[held]
    slipped = rung < table.rung[layout.first_cut[beam] + table.segment[held].clip(0)]
    broken = np.zeros(count, bool)
    broken[beam[slipped | task.changed[user] | (table.segments[beam] == 0)]] = True

    grants = old.grants
    has_lost = table.user_rate < (1 - 1e-9) * task.start.rate
    is_new = (old.beams.rows_of(task.beams) < 0) & (task.proposal.lit.rows_of(task.beams) >= 0)
    has_other_rung = rung != scene.ladder.rung(from_db(grants.snir_db[grant[held]]))
    changed = task.stirred | is_new
    changed[beam[has_other_rung | has_lost[user]]] = True
    # Time is free where a user has gone.
    lost = np.ones(len(grants.user), bool)
    lost[grant[held]] = False
    vacated = task.beams.rows_of(old.beams)[old.grant_beam[lost]]
    changed[vacated[vacated >= 0]] = True
    return broken, changed


def _schedule(task: Task, layout: Layout, table: Timetable, taken: Bools) -> Schedule:
    """With the proposal in the `taken` frames."""
    (scene, _, links, proposed, grant), used = task.choices, np.flatnonzero(table.rate)
    beam = np.arange(len(task.beams)).repeat(table.segments)
    first = run_starts(beam, len(task.beams))
    cut = layout.first_cut[beam] + np.arange(len(beam)) - first[beam]
    segment = first[links.beam[used]] + table.segment[used]
    share = table.rate[used] / (layout.bits[table.rung[cut]] * table.pieces[cut])[segment]
    # Those that nothing has touched stay the same to the last digit.
    old_share = np.append(task.start.schedule.grants.share, np.nan)[grant[used]]
    share = np.where(np.abs(share - old_share) < 1e-12 * share, old_share, share)
    snir = np.where(taken[layout.frame[links.beam]], proposed.snir, links.snir)
    grants = Grants(segment, links.cluster[used], share, to_db(snir[used]))
    beams = task.proposal.lit.with_frames_of(task.proposal.beams, taken)
    pieces = Pieces(
        beams.rows_of(task.beams)[beam],
        scene.ladder.rung_modcod[table.rung[cut]],
        table.pieces[cut],
    )
    signals = task.signals[task.beams.rows_of(beams)]
    schedule = assemble(scene, beams, pieces, grants, signals, task.keeps_lit)
    return within_demands(scene, schedule) if layout.is_visit.any() else schedule

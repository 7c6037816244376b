"""A task's schedule and links, as the tables that the kernels work on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import (
    Floats,
    Ints,
    is_among,
    run_starts,
    sum_by,
)
from rrm_core.numeric.sorting import order_by
from rrm_core.planning.parameters import PROMISES
from rrm_core.planning.sharing.adjusting.choices import Choices
from rrm_core.planning.sharing.adjusting.task import Task
from rrm_core.planning.sharing.adjusting.timetable import Layout, Timetable
from rrm_core.planning.sharing.allocation.links import Links
from rrm_core.planning.sharing.rounding.assembly import Pieces


class _OldCuts(NamedTuple):
    """The start's segments in the beams that are still lit, in the order of those beams."""

    row: Ints  # in the start's segments
    beam: Ints
    modcod: Ints
    pieces: Ints


def laid_out(task: Task) -> tuple[Task, Layout, Timetable]:
    """The task comes back without the links for which there is no room."""
    cuts = _old_cuts(task)
    room = _room(task, cuts)
    task = replace(task, choices=_with_room(task, room))
    layout = _layout(task, cuts, room)
    return task, layout, _timetable(task, layout, cuts)


def _old_cuts(task: Task) -> _OldCuts:
    old, superframe = task.start.schedule, task.start.scene.scenario.superframe
    beam, modcod, pieces = Pieces.of(old.segments)
    beam = task.beams.rows_of(old.beams)[beam]
    counts_fragments = old.segments.plframes is None and superframe.framing != "ideal"
    row = np.flatnonzero((beam >= 0) & (not counts_fragments))
    row = row[order_by(beam[row])]
    return _OldCuts(row, beam[row], modcod[row], pieces[row])


def _room(task: Task, cuts: _OldCuts) -> Ints:
    """In each beam's dwell, whichever of its links come to be used."""
    ladder, beam, modcod = task.choices.scene.ladder, [cuts.beam], [cuts.modcod]
    for links in (task.choices.links, task.choices.proposed):
        beam.append(links.beam[links.rung >= 0])
        modcod.append(ladder.rung_modcod[links.rung[links.rung >= 0]])
    return ladder.framing.dwells(task.beams, np.concatenate(beam), np.concatenate(modcod))[1]


def _signalling_size(task: Task) -> Ints:
    """(levels, beams)."""
    ladder = task.choices.scene.ladder
    size = ladder.signalling.size if task.signals.any() else 0 * ladder.framing.room
    return np.outer(size, task.signals)


def efficiencies(task: Task, links: Links) -> Floats:
    ladder = task.choices.scene.ladder
    efficiency, beside = ladder.rung_efficiency[links.rung], task.signals[links.beam]
    if beside.any():
        efficiency[beside] = ladder.rung_efficiency_beside_signalling[links.rung[beside]]
    return np.where(links.rung < 0, 0.0, efficiency)


def _with_room(task: Task, room: Ints) -> Choices:
    """A link of which not one frame fits in the dwell does not close."""
    ladder, states = task.choices.scene.ladder, []
    for links in (task.choices.links, task.choices.proposed):
        modcod = ladder.rung_modcod[links.rung]
        fits = ladder.framing.size[ladder.framing.level[modcod], modcod] <= room[links.beam]
        fits &= efficiencies(task, links) > 0
        states.append(replace(links, rung=np.where(fits, links.rung, -1)))
    choices = task.choices._replace(links=states[0], proposed=states[1])
    is_lost = (choices.links.bid > 0) & (choices.links.rung < 0)
    return choices.take(np.flatnonzero(~is_lost)) if is_lost.any() else choices


def _layout(task: Task, cuts: _OldCuts, room: Ints) -> Layout:
    scene, beams, links, _, _ = task.choices
    on_air = task.on_air.schedule
    ladder, frames, users = scene.ladder, scene.scenario.superframe.frames, len(scene.u)
    framing = ladder.framing.take(ladder.rung_modcod)
    by_beam = order_by(len(ladder.rung_snir) - links.rung)
    by_beam = by_beam[order_by(links.beam[by_beam])]
    first_of_beam = run_starts(links.beam, len(beams))
    slots = np.full(len(beams), scene.scenario.superframe.slots_per_frame)
    slots[task.signals] -= ladder.signalling.slots if task.signals.any() else 0

    beam_on_air = beams.rows_of(on_air.beams)[on_air.grant_beam]
    pairs_on_air = (on_air.grants.user * len(beams) + beam_on_air)[beam_on_air >= 0]
    is_on_air = is_among(links.cluster * len(beams) + links.beam, pairs_on_air)
    dwell, visits = links.cluster * frames + beams.frame[links.beam], task.visits
    efficiency = np.where(links.rung < 0, 1.0, efficiencies(task, links))
    return Layout(
        user=links.cluster,
        beam=links.beam,
        rung=links.rung.copy(),
        efficiency=efficiency,
        powered=efficiency**PROMISES.elasticity,
        on_air=is_on_air,
        is_visit=is_among(dwell, visits[0] * frames + visits[1]),
        first_link=run_starts(links.cluster, users),
        handover_weight=task.on_air.handover_weight,
        first_of_beam=first_of_beam,
        link=by_beam,
        frame=np.ascontiguousarray(beams.frame),
        room=room,
        slots=slots,
        signalling_size=_signalling_size(task),
        first_cut=first_of_beam + run_starts(cuts.beam, len(beams)),
        level=framing.level,
        size=framing.size,
        bits=framing.bits,
        usual_moves=task.on_air.usual_moves,
        recut_price=task.on_air.table_price,
    )


def _timetable(task: Task, layout: Layout, cuts: _OldCuts) -> Timetable:
    """The start, less the segments of any beam in which they no longer fit."""
    scene, _, links, _, grant = task.choices
    old, count, ladder = task.start.schedule, len(task.beams), scene.ladder
    rung_of = np.full(len(ladder.modcods), -1)
    rung_of[ladder.rung_modcod] = np.arange(len(ladder.rung_modcod))
    level, _ = ladder.framing.dwells(task.beams, cuts.beam, cuts.modcod)
    sizes = cuts.pieces * ladder.framing.size[level[cuts.beam], cuts.modcod]
    units = sum_by(cuts.beam, sizes.astype(float), count)
    units += layout.signalling_size[level, np.arange(count)]
    segments = np.bincount(cuts.beam, minlength=count)
    fits = (units <= layout.room) & (segments <= layout.slots)
    fits[cuts.beam[rung_of[cuts.modcod] < 0]] = False

    place = np.arange(len(cuts.beam)) - run_starts(cuts.beam, count)[cuts.beam]
    rung, pieces = np.zeros((2, layout.first_cut[-1]), np.int64)
    rung[layout.first_cut[cuts.beam] + place] = rung_of[cuts.modcod]
    pieces[layout.first_cut[cuts.beam] + place] = cuts.pieces
    place_of = np.full(len(old.segments.beam) + 1, -1)
    place_of[cuts.row] = place
    users, differs = len(scene.u), (links.bid > 0) != layout.on_air
    # A link on the air that no longer closes is one that its user has left.
    had = np.bincount(task.on_air.schedule.grants.user, minlength=users)
    gone = had - np.bincount(links.cluster[layout.on_air], minlength=users)
    new_dwells = gone + np.bincount(links.cluster[differs], minlength=users)
    return Timetable(
        rate=links.bid.copy(),
        segment=place_of[np.append(old.grants.segment, -1)[grant]],
        user_rate=sum_by(links.cluster, links.bid, users),
        new_dwells=new_dwells,
        segments=segments * fits,
        usable=np.ones(count),
        spare=np.zeros(count),
        price=np.zeros(count),
        rung=rung,
        pieces=pieces,
        moved=layout.handover_weight[new_dwells > 0].sum(keepdims=True),
    )

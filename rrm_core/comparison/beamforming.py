"""The paper's beamforming schemes, on given frames and at equal power.

Each lit beam is formed anew for its *target*: its user, or the time-weighted centre of the users
that share it. Every user is then judged at its own position, keeps its time, and takes the best
MODCOD that closes. For one user to a beam this is the paper's comparison.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.checking.evaluation import Evaluation
from rrm_core.model.errors import InputError, LimitError
from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Beams, Reason
from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.physics.adjacent import carrier_coupling
from rrm_core.physics.end_to_end import end_to_end_snir
from rrm_core.physics.link import link_budget, shannon_efficiency
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.steering import steer

SCHEMES = ("mf", "mb", "qvd", "vdi", "mmse", "mmse-paper")
MAX_MMSE_BEAMS = 3200  # in one frame
MAX_MMSE_WORK = 250_000_000_000  # the sum over frames of beams² × (beams + users)
MAX_COMPLEX_MMSE_WORK = 50_000_000_000  # the same for listed elements
_USERS_AT_A_TIME = 512


@dataclass(frozen=True, kw_only=True)
class Comparison:
    scheme: str
    throughput_bps: float
    shannon_throughput_bps: float


@dataclass(frozen=True, eq=False)
class Sharing:
    """Who is served in which frame: `user[k]` has the part `time[k]` of beam `beam[k]`."""

    frame: Ints  # by beam, in order
    user: Ints
    beam: Ints  # in order
    time: Floats

    @classmethod
    def dedicated(cls, user: Ints, frame: Ints) -> "Sharing":
        order = np.argsort(frame, kind="stable")
        return cls(frame[order], user[order], np.arange(len(user)), np.ones(len(user)))

    def first(self, frames: int) -> "Sharing":
        kept = self.frame[self.beam] < frames
        return Sharing(
            self.frame[self.frame < frames], self.user[kept], self.beam[kept], self.time[kept]
        )


def compare_schemes(evaluation: Evaluation, schemes: Sequence[str]) -> list[Comparison]:
    """What each of mf, mb, qvd, vdi, mmse and mmse-paper would carry on the plan's frames."""
    plan = evaluation.plan
    scene = replace(evaluation.scene, scenario=plan.operating_scenario)
    schedule = plan.schedule
    seen = scene.sight[schedule.grants.user] != Reason.BELOW_MIN_ELEVATION
    lit, beam = np.unique(schedule.grant_beam[seen], return_inverse=True)
    time = schedule.grant_time(plan.scenario)[seen]
    sharing = Sharing(schedule.beams.frame[lit], schedule.grants.user[seen], beam, time)
    return compare_on(scene, plan.options, sharing, schemes)


def compare_on(
    scene: Scene, options: Options, sharing: Sharing, schemes: Sequence[str]
) -> list[Comparison]:
    for name in schemes:
        if name not in SCHEMES:
            raise InputError("compare", f"{name!r} is not one of {', '.join(SCHEMES)}")
        if name.startswith("mmse"):
            _check_mmse_cost(sharing, scene.antenna.is_separable)

    def comparison(name: str) -> Comparison:
        level = scheme_snir(scene, options, sharing, name) if len(sharing.user) else np.empty(0)
        baud = scene.frame_baud * sharing.time
        efficiency = scene.ladder.best_efficiency(level * scene.handicap[sharing.user])
        return Comparison(
            scheme=name,
            throughput_bps=float((baud * efficiency).sum()),
            shannon_throughput_bps=float((baud * shannon_efficiency(level)).sum()),
        )

    return [comparison(name) for name in dict.fromkeys(schemes)]


def scheme_snir(scene: Scene, options: Options, sharing: Sharing, scheme: str) -> Floats:
    """The linear SNIR of each of the sharing's users."""
    payload, lattice, count = scene.scenario.payload, scene.lattice, len(sharing.frame)
    part = sharing.time / sum_by(sharing.beam, sharing.time, count)[sharing.beam]
    u, v, gain = (
        sum_by(sharing.beam, part * values[sharing.user], count)
        for values in (scene.u, scene.v, scene.snr_per_watt)
    )
    carrier = np.zeros(count, np.int64)
    carrier[sharing.beam] = scene.carrier[sharing.user]
    beams = Beams.equal_power(payload, sharing.frame, lattice.nearest(u, v), carrier)
    group = sharing.frame * payload.carrier_count + carrier
    if scheme in ("mb", "qvd"):
        options = replace(options, beam_selection="qvd" if scheme == "qvd" else "nearest")
        order, chosen = np.argsort(group, kind="stable"), np.empty(count, np.int64)
        chosen[order] = steer(lattice, options, u[order], v[order], group[order])
        index = np.where(chosen < 0, beams.beam_index, chosen)
        u, v = lattice.u[index], lattice.v[index]
    elif scheme == "vdi":
        from rrm_core.comparison.distancing import (
            virtual_distancing,
        )  # SciPy takes a second to load

        nominal = beamwidth = payload.array.beamwidth
        if not scene.antenna.is_separable:
            beamwidth = 1 / float(np.max(scene.in_beamwidths(np.ones(1), np.ones(1))))
        points = np.column_stack([u, v]) / beamwidth
        max_offset = options.max_offset_beamwidths * (nominal / beamwidth)
        u, v = virtual_distancing(points, group, max_offset).T * beamwidth
    pointing = scene.directions_on(carrier, u, v)
    if scheme.startswith("mmse"):
        return _mmse_snir(scene, sharing, beams, pointing, np.sqrt(gain), scheme == "mmse")
    return link_budget(scene, beams, sharing.user, sharing.beam, pointing).snir


def _check_mmse_cost(sharing: Sharing, is_real: bool) -> None:
    most = MAX_MMSE_WORK if is_real else MAX_COMPLEX_MMSE_WORK
    beams = np.bincount(sharing.frame)
    work = int((beams**2 * (beams + np.bincount(sharing.frame[sharing.beam]))).sum())
    if beams.max(initial=0) > MAX_MMSE_BEAMS or work > most:
        raise LimitError(
            "compare",
            f"MMSE is limited to {MAX_MMSE_BEAMS:,} beams in a frame, and to {most:.1e} "
            f"for beams² × (beams + users) over all frames; this plan has {beams.max():,} and "
            f"{work:.1e}",
        )


def _mmse_snir(
    scene: Scene, sharing: Sharing, beams: Beams, targets: Floats, amplitude: Floats, textbook: bool
) -> Floats:
    """W = Hᴴ (H Hᴴ + α I)⁻¹, its columns scaled to equal power.

    H Hᴴ is made of array factors, so the elements never appear. Listed elements keep their weights
    `w`, as in every other scheme: W = w Hᴴ (H w Hᴴ + α I)⁻¹ mixes the payload's real beams. α is 1
    in the paper's results, and users over RF power in the textbook.
    """
    coupling, group = carrier_coupling(scene.scenario.payload), beams.interference_group
    wanted, heard_in_all = np.empty(len(sharing.user)), np.zeros(len(sharing.user))
    by_group = np.argsort(group[sharing.beam], kind="stable")
    ordered = group[sharing.beam][by_group]

    def links_of(one: int) -> Ints:
        return by_group[np.searchsorted(ordered, one) : np.searchsorted(ordered, one, "right")]

    for one in np.unique(group):
        own = np.flatnonzero(group == one)
        here, scale, power_w = targets[:, own], amplitude[own], beams.power_w[own[0]]
        alpha = 1 / power_w if textbook else 1.0
        gram = scene.antenna.amplitudes(here, here) * scale * scale[:, None]
        inverse = np.linalg.inv(gram + alpha * np.eye(len(gram)))
        weights = inverse * scale[:, None]
        if scene.antenna.is_separable:  # the overlaps are then the array factors themselves
            column_power = np.diag(inverse) - alpha * (inverse**2).sum(axis=0)
        else:
            column_power = (weights.conj() * (scene.antenna.overlaps(here) @ weights)).sum(axis=0)
        weights *= np.sqrt(power_w / np.maximum(column_power.real, 1e-300))
        # Each carrier is precoded alone, and leaks into the others.
        carrier = beams.carrier[own[0]]
        for listening in np.flatnonzero(coupling[:, carrier]):
            rows = links_of(one - carrier + listening)
            for first in range(0, len(rows), _USERS_AT_A_TIME):
                block = rows[first : first + _USERS_AT_A_TIME]
                user = sharing.user[block]
                directions, per_watt = scene.heard_on(np.full(len(user), carrier), user)
                heard = abs(scene.antenna.amplitudes(directions, here) @ weights) ** 2
                heard *= per_watt[:, None] * coupling[listening, carrier]
                heard_in_all[block] += heard.sum(axis=1)
                if listening == carrier:
                    column = np.searchsorted(own, sharing.beam[block])
                    wanted[block] = heard[np.arange(len(block)), column]
    return end_to_end_snir(wanted / (1 + heard_in_all - wanted), scene.ladder.fixed_impairment)

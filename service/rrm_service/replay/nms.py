"""The fast and the slow loop of docs/nms.md. The NMS sees nothing but the news that it is given."""

from typing import Literal, NamedTuple

import numpy as np

from rrm_service.documents.summaries import Document
from rrm_service.replay.clock import SAME_TIME_S
from rrm_service.replay.job import ReplayJob
from rrm_service.replay.knowledge import Knowledge, News
from rrm_service.replay.policy import wants_beams_moved
from rrm_service.replay.reports import Reports
from rrm_service.replay.service import Plan, Service
from rrm_service.replay.terminals import Terminals

Loop = Literal["fast", "slow", "fresh"]  # the last is the slow loop, when it plans afresh
_HELD = {"max_beam_changes": 0}


class Decision(NamedTuple):
    plan: Plan
    loop: Loop  # the slowest that ran
    waited_s: float  # for the service


class _Coming(NamedTuple):
    """A plan with other beams, whose upload is under way."""

    plan: Plan
    first_step: int


class Nms:
    def __init__(self, job: ReplayJob, service: Service) -> None:
        self._service, self._system, self._clock = service, job.system, job.clock
        self._policy, self._noise_db = job.policy, job.synthetic.noise_db
        self._knowledge = Knowledge(job)
        self._terminal_of, self._known = job.log.terminal_of, Terminals.absent(job.log.ids)
        self._latest: Plan | None = None
        self._coming: _Coming | None = None
        self._moved_s, self._moved_early_s = 0.0, -np.inf  # since the start

    def decide(self, step: int, news: News) -> Decision:
        """The plan for this step. Steps come in order."""
        before, started_s = self._known, self._service.waited_s
        self._known, reports = self._knowledge.after(news, before, self._latest)
        loop: Loop
        if self._latest is None:
            plan, loop = self.fresh_plan(step), "fresh"
        else:
            plan, loop = self._next_plan(step, self._latest, before, reports)
        self._latest = plan
        return Decision(plan, loop, self._service.waited_s - started_s)

    def fresh_plan(self, step: int) -> Plan:
        """For the terminals as the NMS now knows them."""
        request = self._system.request_for(self._clock.time_s(step), self._clock.step_s)
        users = self._known.whole(np.flatnonzero(self._known.present))
        return Plan(self._service.plan(**request, users=users), self._terminal_of)

    def _next_plan(
        self, step: int, latest: Plan, before: Terminals, reports: Reports | None
    ) -> tuple[Plan, Loop]:
        if reports is not None and reports.plan is not latest:
            # Reports are of the beams on the air, so only that plan can say what they mean.
            # The answer is wanted only for its fades.
            self._update_with_reports(reports.plan, _HELD, reports)
            reports = None
        changes = self._changes_since(before)
        if self._system.is_moving:
            later = self._system.update_to(self._clock.time_s(step), self._clock.step_s)
            return self._with_beams_free(step, latest, changes | later, reports)
        is_due = self._has_waited(step, self._moved_s, self._policy.move_every_s)
        if is_due and self._clock.steps_to_move == 0:
            return self._with_beams_free(step, latest, changes, reports)

        plan = self._update_with_reports(latest, changes | _HELD, reports)
        loop: Loop = "fast"
        if self._coming is not None:
            coming = self._updated(self._coming.plan, self._changes_since(before) | _HELD)
            self._coming = self._coming._replace(plan=coming)
        elif is_due or self._moves_early(step, plan):
            coming, loop = self._with_beams_free(step, plan, {}, None)
            self._coming = _Coming(coming, step + self._clock.steps_to_move)
        if self._coming is not None and self._coming.first_step <= step:
            plan, self._coming = self._coming.plan, None
        return plan, loop

    def _has_waited(self, step: int, since_s: float, period_s: float) -> bool:
        return step * self._clock.step_s - since_s >= period_s - SAME_TIME_S

    def _moves_early(self, step: int, held: Plan) -> bool:
        may_move = self._has_waited(step, self._moved_early_s, self._policy.early_move_gap_s)
        if may_move and wants_beams_moved(held):
            self._moved_early_s = step * self._clock.step_s
            return True
        return False

    def _with_beams_free(
        self, step: int, plan: Plan, changes: Document, reports: Reports | None
    ) -> tuple[Plan, Loop]:
        self._moved_s = step * self._clock.step_s
        moved = self._update_with_reports(plan, changes, reports)
        if moved.changes["replan_recommended"]:
            return self.fresh_plan(step), "fresh"
        return moved, "fresh" if moved.changes["replanned"] else "slow"

    def _changes_since(self, before: Terminals) -> Document:
        now = self._known
        return {
            "upsert": now.whole(np.flatnonzero(now.present & ~before.present)),
            "patch": now.changed_from(before),
            "remove": now.named(np.flatnonzero(before.present & ~now.present)),
        }

    def _update_with_reports(self, plan: Plan, changes: Document, reports: Reports | None) -> Plan:
        """Update the plan, and remember the fades that the service made of the reports."""
        if reports is None or len(reports.terminal) == 0:
            return self._updated(plan, changes)
        measured = {
            "measurements": reports.table(self._known),
            "measurement_noise_db": min(1.5 * self._noise_db, 10.0),
        }
        updated = self._updated(plan, changes | measured)
        fade_db = self._known["attenuation_db"].copy()
        fade_db[reports.terminal] = updated.by_terminal("attenuation_db")[reports.terminal]
        self._known = self._known.with_fields(attenuation_db=fade_db)
        return updated

    def _updated(self, plan: Plan, changes: Document) -> Plan:
        return Plan(self._service.update(plan, **changes), self._terminal_of)

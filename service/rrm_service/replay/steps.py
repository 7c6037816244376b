"""Run a replay: the NMS decides from late news, and each step is judged by what was there."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrm_service.replay.clock import SAME_TIME_S
from rrm_service.replay.job import ReplayJob
from rrm_service.replay.judging import Outcome, judge
from rrm_service.replay.knowledge import News
from rrm_service.replay.nms import Decision, Nms
from rrm_service.replay.service import Plan, Service
from rrm_service.replay.synthetic import report_noise_db
from rrm_service.replay.uploads import Uplink, Upload
from rrm_service.replay.world import DEEPEST_FADE_DB, World


@dataclass(frozen=True, eq=False)
class Step:
    number: int
    time_s: float
    decision: Decision
    outcome: Outcome
    beams_moved: int  # lit, that were not lit in the step before
    upload: Upload | None
    broken_guarantee: str | None


class Replay:
    def __init__(self, job: ReplayJob, service: Service) -> None:
        self._service, self._system, self._clock = service, job.system, job.clock
        self._synthetic, self._world, self._nms = job.synthetic, World(job), Nms(job, service)
        self._on_air: Plan | None = None
        self._judged: tuple[float, Outcome] | None = None  # the latest, and its time

    def steps(self) -> Iterator[Step]:
        clock, uplink = self._clock, Uplink(self._service)
        decided: deque[Decision] = deque()  # for this step and those after it
        for number in range(clock.steps):
            time_s = clock.time_s(number)
            self._decide_ahead(number, decided)
            decision = decided.popleft()
            before, self._on_air = self._on_air, decision.plan
            yield Step(
                number,
                time_s,
                decision,
                self._outcome_at(time_s, decision.plan),
                len(decision.plan.beams - before.beams) if before else 0,
                uplink.upload_for(decision.plan, before),
                self._service.broken_guarantee(decision.plan),
            )

    def fresh_plan(self) -> Decision:
        """In the place of the last step's plan, to compare with it."""
        started_s = self._service.waited_s
        plan = self._nms.fresh_plan(self._clock.steps - 1)
        return Decision(plan, "fresh", self._service.waited_s - started_s)

    def _decide_ahead(self, step: int, decided: deque[Decision]) -> None:
        """Make this step's decision, and each later one whose news is from before this step.

        The world only goes forward, so their news could not be had afterwards.
        """
        clock = self._clock
        for ahead in range(step + len(decided), clock.steps):
            if ahead > step and clock.known_at_s(ahead) >= clock.time_s(step) - SAME_TIME_S:
                return
            decided.append(self._decision_for(ahead))

    def _decision_for(self, step: int) -> Decision:
        """The first plan stays until there is news, unless the satellite moves from under it."""
        if self._on_air and not self._clock.has_news(step) and not self._system.is_moving:
            return Decision(self._on_air, "fast", 0.0)
        return self._nms.decide(step, self._news_for(step))

    def _outcome_at(self, time_s: float, plan: Plan) -> Outcome:
        if self._judged:
            judged_s, outcome = self._judged
            if outcome.reports.plan is plan and abs(judged_s - time_s) < SAME_TIME_S:
                return outcome
        outcome = judge(self._service, self._system, plan, self._world.at(time_s), time_s)
        self._judged = time_s, outcome
        return outcome

    def _news_for(self, step: int) -> News:
        known_at_s = self._clock.known_at_s(step)
        real = self._world.at(known_at_s)
        if not self._synthetic.noise_db:
            return News(real, None)
        noise_db = report_noise_db(self._synthetic, step, len(real.ids))
        fade_db, reports = (real["attenuation_db"] + noise_db).clip(0, DEEPEST_FADE_DB), None
        if self._on_air is not None:
            true = self._outcome_at(known_at_s, self._on_air).reports
            reports = true._replace(snir_db=true.snir_db + noise_db[true.terminal])
            fade_db[true.terminal] = np.nan
        return News(real.with_fields(attenuation_db=fade_db), reports)

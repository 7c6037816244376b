"""What is kept of a replay for its report. It takes the same memory however long the replay is."""

import math
from dataclasses import dataclass

import numpy as np

from rrm_core.numeric import Floats
from rrm_service.base.quantities import counted
from rrm_service.base.text import wording
from rrm_service.replay.clock import time_text
from rrm_service.replay.figures import StepFigures, pool_outcome, step_figures
from rrm_service.replay.job import ReplayJob
from rrm_service.replay.judging import Outcome
from rrm_service.replay.nms import Decision
from rrm_service.replay.steps import Step
from rrm_service.replay.tallies import PoolTally, TerminalTally

_MOST_POINTS = 480  # on a chart
_MOST_KINDS_OF_WARNING = 40
_OF_REPORTS = " measurement(s) "  # such a warning is only about the synthetic noise
_NUMBERS = [name for name, kind in StepFigures.__annotations__.items() if kind is not str]


class Series:
    """The steps' figures, with several steps to a point where there are many."""

    def __init__(self, steps: int) -> None:
        self.steps_per_point = math.ceil(steps / _MOST_POINTS)
        self._steps = np.zeros(_MOST_POINTS, int)
        self._sums, self._peaks = np.zeros((2, _MOST_POINTS, len(_NUMBERS)))

    def add(self, figures: StepFigures) -> None:
        point = figures.step // self.steps_per_point
        values = [getattr(figures, name) or 0 for name in _NUMBERS]
        self._steps[point] += 1
        self._sums[point] += values
        self._peaks[point] = np.maximum(self._peaks[point], values)

    @property
    def steps(self) -> int:
        return int(self._steps.sum())

    def means(self, name: str) -> Floats:
        used = self._steps > 0
        return self._sums[used, _NUMBERS.index(name)] / self._steps[used]

    def peaks(self, name: str) -> Floats:
        return self._peaks[self._steps > 0, _NUMBERS.index(name)]

    def total(self, name: str) -> float:
        return float(self._sums[:, _NUMBERS.index(name)].sum())

    def mean(self, name: str) -> float:
        return self.total(name) / self.steps

    def peak(self, name: str) -> float:
        return float(self.peaks(name).max())


@dataclass
class _Remark:
    """A warning as it was first given, and the number of steps that had one like it."""

    text: str
    first_time_s: float
    steps: int = 0


class Record:
    def __init__(self, job: ReplayJob) -> None:
        system, clock, ids = job.system, job.clock, job.log.ids
        self._clock, self._timeout_s = clock, job.timeout_s
        self._pools_bps = {pool.id: pool.committed_bps for pool in system.sections.pools}
        self.series = Series(clock.steps)
        self.terminals = TerminalTally(ids, clock.step_s)
        self.pools = PoolTally(system.sections.pools)
        self._remarks: dict[str, _Remark] = {}
        self.steps_in_loop = {"fast": 0, "slow": 0, "fresh": 0}
        self.refused_uploads = 0
        self.worst: tuple[StepFigures, Outcome] | None = None
        self.last: Step | None = None
        self.fresh: Decision | None = None  # for the last step, once all are done

    def add(self, step: Step) -> StepFigures:
        pools = pool_outcome(step.outcome, self._pools_bps)
        figures = step_figures(step, pools, self._clock)
        self.series.add(figures)
        self.terminals.add(step.outcome)
        self.pools.add(pools)
        self.steps_in_loop[figures.loop] += 1
        if self.worst is None or _badness(figures) > _badness(self.worst[0]):
            self.worst = figures, step.outcome
        if step.broken_guarantee:
            self._remark(f"A guarantee is broken: {step.broken_guarantee}", step.time_s)
        if step.upload and step.upload.refusal:
            self.refused_uploads += 1
            self._remark(f"The upload could not be made: {step.upload.refusal}", step.time_s)
        for warning in step.decision.plan.document["warnings"]:
            if _OF_REPORTS not in warning:
                self._remark(warning, step.time_s)
        self.last = step
        return figures

    def warnings(self) -> list[str]:
        """The replay's own, and then those of its plans."""
        return (
            self._of_the_start()
            + self.terminals.warnings()
            + [
                f"In {counted(remark.steps, 'step')}, first at {time_text(remark.first_time_s)}: "
                f"{remark.text}"
                for remark in self._remarks.values()
            ]
        )

    def _of_the_start(self) -> list[str]:
        """A dump starts with whoever reported first, though the others were there too."""
        assert self.worst is not None
        worst = self.worst[0]
        if worst.elapsed_s > self._timeout_s or 4 * worst.off_air_waiting <= worst.users:
            return []
        return [
            "Many terminals first report just after the start, and count as off the air until a "
            "plan knows them. If they were there already, start a few minutes later with "
            "--from-time."
        ]

    def _remark(self, text: str, time_s: float) -> None:
        kind = wording(text)
        if kind in self._remarks or len(self._remarks) < _MOST_KINDS_OF_WARNING:
            self._remarks.setdefault(kind, _Remark(text, time_s)).steps += 1


def _badness(figures: StepFigures) -> tuple[int, ...]:
    """Terminals off the air decide, and the later figures only between equals."""
    return (
        figures.users_off_air,
        figures.commitments_missed + figures.pool_commitments_missed,
        figures.unmet_demand_bps,
        figures.users_in_rain,
    )

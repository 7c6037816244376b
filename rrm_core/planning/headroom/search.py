"""Which commitment to try next: step up or down from a first guess, and then bisect.

Near the payload's limit an update may refuse one rate and meet a higher one. So a rate that the
terminal has been seen to get, at no other commitment's cost, needs two refusals to rule it out.
"""

import math

from rrm_core.planning.headroom.trials import Trial

_CLOSE_ENOUGH = 1.17  # the search ends when a rate is met, and one at most so much higher is not
_SHY = 0.98  # of what a terminal got: a commitment needs a little room for whole slots
_MOST_UPDATES = 8  # bounds the work, where the planner's answers are erratic


class Search:
    def __init__(self, link_bps: float, first: Trial, guess_bps: float) -> None:
        self.best: Trial | None = None
        self._link_bps, self._guess_bps = link_bps, guess_bps
        self._refused_bps = [link_bps]
        self._seen_bps = 0.0  # the most that the terminal has got, whatever it asked for
        self._last, self._count = first, -1  # the first trial is not counted
        self.record(first)

    def record(self, trial: Trial) -> None:
        self._last, self._count = trial, self._count + 1
        if trial.keeps_others:
            self._seen_bps = max(self._seen_bps, min(trial.rate_bps, self._link_bps))
        if trial.is_met:
            self.best = trial
        else:
            self._refused_bps.append(trial.asked_bps)

    def next_bps(self) -> float | None:
        """None when the search is over."""
        if self._count == _MOST_UPDATES:
            return None
        asked_bps = self._lower_bps() if self.best is None else self._higher_bps(self.best)
        return asked_bps if asked_bps >= 1 else None

    @property
    def _step(self) -> float:
        """17% for three tries, and then each is the last squared."""
        return float(_CLOSE_ENOUGH ** (2 ** max(self._count - 2, 0)))

    def _lower_bps(self) -> float:
        refused_bps = min(self._refused_bps)
        if self._count == 0:
            return _SHY * min(self._guess_bps, refused_bps)
        # What it got is a guide, but an update that fails may have given up early.
        guide_bps = max(_SHY * self._last.rate_bps, refused_bps / 2)
        return min(refused_bps / (_SHY * self._step), guide_bps)

    def _higher_bps(self, best: Trial) -> float:
        """0 if nothing much higher is left to try."""
        lowest_bps, *others_bps = sorted(x for x in self._refused_bps if x >= best.asked_bps)
        close_bps = _CLOSE_ENOUGH * best.asked_bps
        if lowest_bps > close_bps:
            halfway_bps = math.sqrt(best.asked_bps * lowest_bps)
            higher_bps = max(self._step * best.asked_bps, _SHY * best.rate_bps)
            return min(higher_bps, max(halfway_bps, close_bps))
        doubtful_bps = min([self._seen_bps, *others_bps])
        if doubtful_bps > close_bps:
            return math.sqrt(best.asked_bps * doubtful_bps)
        return 0.0

"""Positions between an orbit's states, and how far off they can be."""

from datetime import datetime, timedelta

import numpy as np
from numpy.polynomial import chebyshev

from rrm_core.model.errors import InputError
from rrm_core.model.sky import Orbit, utc_text
from rrm_core.model.sky_validation import JOINT_S, step_tolerance_m
from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.physics.orbits.dynamics import burn_m_s, falling_between, gravity_m_s2, misfit_m
from rrm_core.physics.orbits.frames import Motions, ground_velocity_m_s
from rrm_core.physics.orbits.time_scales import elapsed_s

# Gravity explains a step of a fifth of an orbit to within this part of its length.
_LONG_STEP_TOLERANCE = 0.005
# A polynomial takes in no step that is so many times longer or shorter than its own.
_UNEVEN = 10.0
# The path under gravity has an error of its own, so a distance from it counts twice.
_ALLOWANCE = 2.0
# No thruster gives this part of gravity for long, and wrong axes give more. Rounding gives that.
_UNNATURAL_PART, _ROUNDING_M_S = 0.01, 0.01


class Ephemeris:
    """Times are seconds of UTC after `start`. Step `k` leads from state `k` to the next."""

    def __init__(self, orbit: Orbit, start: datetime) -> None:
        assert orbit.states is not None
        self._degree, self._start, states = orbit.interpolation_degree, start, orbit.states
        self.times_s = np.array([(state.time - start).total_seconds() for state in states])
        self._elapsed_s = elapsed_s(start, self.times_s)
        self._step_s = np.diff(self._elapsed_s)
        self._known = Motions(
            np.array([state.position_m for state in states], float),
            np.array([state.velocity_m_s for state in states], float),
        )
        self._is_joint = np.array([state.new_segment for state in states[1:]], bool)
        self._lacks_rotation = _lack_rotation(self._known, self._step_s)
        is_sound = _fit(self._known, self._step_s) & ~self._lacks_rotation
        self._is_faulty = ~is_sound & ~self._is_joint

    @property
    def defies_gravity(self) -> bool:
        """As states do whose axes are misnamed, though their positions and velocities agree."""
        steps = np.flatnonzero(~self._is_joint & ~self._is_faulty)
        before, after, step_s = self._rows(steps), self._rows(steps + 1), self._step_s[steps]
        fall_m_s = np.linalg.norm(gravity_m_s2(before.position_m), axis=1) * step_s
        is_odd = burn_m_s(before, after, step_s) > _UNNATURAL_PART * fall_m_s + _ROUNDING_M_S
        return bool(2 * is_odd.sum() > len(steps))

    def require(self, duration_s: float, field: str) -> None:
        """That it holds from the start for so long. A fault at another time does not matter."""
        times_s = self.times_s
        if self._is_faulty.any() and (self._is_faulty | self._is_joint).all():
            raise self._fault(int(self._is_faulty.argmax()))  # a fault at all times, as of units
        if times_s[0] > 0 or times_s[-1] < duration_s:
            raise InputError(
                field,
                f"{self._text(0 if times_s[0] > 0 else duration_s)} is outside the orbit's states, "
                f"which run from {self._text(times_s[0])} to {self._text(times_s[-1])}",
            )
        for step in np.flatnonzero((times_s[:-1] < duration_s) & (times_s[1:] > 0)).tolist():
            if self._is_joint[step] and times_s[step + 1] - times_s[step] > JOINT_S:
                raise InputError(
                    field,
                    "is outside the orbit's states, which have a gap from "
                    f"{self._text(times_s[step])} to {self._text(times_s[step + 1])}",
                )
            if self._is_faulty[step]:
                raise self._fault(step)

    def at(self, after_s: Floats, method: str) -> Motions:
        found = Motions(np.empty((len(after_s), 3)), np.empty((len(after_s), 3)))
        state, passed_s = self._state_before(after_s), elapsed_s(self._start, after_s)
        for step in np.unique(state).tolist():
            rows = np.flatnonzero((state == step) & (after_s > self.times_s[step]))
            if len(rows):
                found.position_m[rows], found.velocity_m_s[rows] = self._between(
                    step, passed_s[rows], method
                )
        exact = after_s <= self.times_s[state]
        for vectors, known in zip(found, self._known, strict=True):
            vectors[exact] = known[state[exact]]
        return found

    def error_m(self, after_s: Floats, position_m: Floats) -> Floats:
        """How far these positions can be from the satellite's, judged by its path under gravity."""
        first = self._state_before(after_s)
        last = np.minimum(first + 1, len(self.times_s) - 1)
        before, after = self._rows(first), self._rows(last)
        step_s = self._elapsed_s[last] - self._elapsed_s[first]
        since_s = elapsed_s(self._start, after_s) - self._elapsed_s[first]
        falling_m = falling_between(before, after, step_s, since_s)
        # A burn at an unknown time within the step puts a corner in the path.
        corner_s = since_s * (1 - since_s / np.maximum(step_s, 1e-9)) / 2
        apart_m = np.linalg.norm(position_m - falling_m, axis=1)
        return np.asarray(_ALLOWANCE * apart_m + burn_m_s(before, after, step_s) * corner_s)

    def _rows(self, rows: Ints) -> Motions:
        return Motions(*(vectors[rows] for vectors in self._known))

    def _state_before(self, after_s: Floats) -> Ints:
        """Of two states at one time, the later."""
        return np.searchsorted(self.times_s, after_s, side="right") - 1

    def _between(self, step: int, passed_s: Floats, method: str) -> Motions:
        degree = self._degree
        wanted = {"hermite": max(degree // 2 + 1, 2), "lagrange": degree + 1, "linear": 2}[method]
        rows = self._states_around(step, wanted)
        nodes_s, (position_m, velocity_m_s) = self._elapsed_s[rows], self._rows(rows)
        half_s = np.ptp(nodes_s) / 2
        nodes, x = ((each - nodes_s[0]) / half_s - 1 for each in (nodes_s, passed_s))
        # Where there are too few states for Lagrange's degree, their velocities make up for it.
        if method != "hermite" and len(rows) == wanted:
            series = chebyshev.chebfit(nodes, np.hstack([position_m, velocity_m_s]), wanted - 1)
            return Motions(*np.hsplit(chebyshev.chebval(x, series).T, 2))
        terms = np.eye(2 * len(rows))
        conditions = [chebyshev.chebval(nodes, c).T for c in (terms, chebyshev.chebder(terms))]
        known = np.vstack([position_m, velocity_m_s * half_s])
        series = np.linalg.lstsq(np.vstack(conditions), known)[0]
        slope = chebyshev.chebval(x, chebyshev.chebder(series))
        return Motions(chebyshev.chebval(x, series).T, slope.T / half_s)

    def _states_around(self, step: int, wanted: int) -> Ints:
        """As evenly on both sides as may be, and never across a joint, a fault or a gap."""

        def is_usable(other: int) -> bool:
            if not 0 <= other < len(self._step_s) or self._is_joint[step]:
                return False
            is_even = 1 / _UNEVEN < self._step_s[other] / self._step_s[step] < _UNEVEN
            return bool(is_even and not (self._is_joint[other] or self._is_faulty[other]))

        first = last = step
        for _ in range(wanted - 2):
            if is_usable(first - 1) and (step - first <= last - step or not is_usable(last + 1)):
                first -= 1
            elif is_usable(last + 1):
                last += 1
        return np.arange(first, last + 2)

    def _fault(self, step: int) -> InputError:
        span = f"from {self._text(self.times_s[step])} to {self._text(self.times_s[step + 1])}"
        off_m = misfit_m(self._known, self._step_s, with_gravity=False)[step]
        message = (
            f"the velocities miss the positions by {off_m:,.0f} m {span}; give states that are "
            "closer together, with Earth-fixed velocities in metres a second"
        )
        if self._step_s[step] > _UNEVEN * np.median(self._step_s):
            message = f"the states have a gap {span}, too long to interpolate across"
        elif self._lacks_rotation[step]:
            message = (
                f"the velocities {span} are inertial, although the positions are Earth-fixed; "
                "take the Earth's rotation, ω × r, from them"
            )
        return InputError(f"satellite.orbit.states[{step + 1}].velocity_m_s", message)

    def _text(self, after_s: float) -> str:
        return utc_text(self._start + timedelta(seconds=float(after_s)))


def _fit(states: Motions, step_s: Floats) -> Bools:
    """By step: whether its velocities lead to its end, plainly or with gravity's help."""
    moved_m = np.linalg.norm(np.diff(states.position_m, axis=0), axis=1)
    plainly = misfit_m(states, step_s, with_gravity=False) <= step_tolerance_m(moved_m, step_s)
    return np.asarray(plainly | (misfit_m(states, step_s) <= _LONG_STEP_TOLERANCE * moved_m))


def _lack_rotation(states: Motions, step_s: Floats) -> Bools:
    """By step: whether its velocities fit far better once the Earth's rotation is taken off.

    In a low orbit that is so small a part of the speed that `_fit` would let it pass.
    """
    turned = states._replace(
        velocity_m_s=states.velocity_m_s - ground_velocity_m_s(states.position_m)
    )
    return np.asarray(10 * misfit_m(turned, step_s) < misfit_m(states, step_s))

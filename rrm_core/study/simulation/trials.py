"""One Monte Carlo trial: draw users, plan them, and run each scheme on the plan's frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rrm_core.checking.statistics import planned_shannon_bps
from rrm_core.comparison.beamforming import Comparison, Sharing, compare_on
from rrm_core.model.errors import InputError
from rrm_core.model.scenario import AntennaArray, Link, Options, Payload, Satellite, Scenario, Users
from rrm_core.model.validation import validate
from rrm_core.physics.scene import locate
from rrm_core.planning.planner import plan_superframe
from rrm_core.study.matrix_colouring import colour_randomly
from rrm_core.study.traffic import TRAFFIC_CASES, poisson_disk, spot_traffic

_MAX_DRAWN_USERS = 200_000
PAPER_METHOD = Options(sharing="none", refinement="none")
CASE_NAMES = ("0", *TRAFFIC_CASES)
# Elements for each user in a frame, as the paper's Tables 4 and 5 found best. Its 2.4 for case 3b
# gives too little throughput; 4.1, the ratio that it predicts and uses for 3bEV, fits.
_UNEVEN_RATIOS = (2.4, 2.4, 10, 12, 8, 7, 4.1, 4.1, 22, 28, 20, 15)
_EVEN_RATIOS = (2.4, 2.0, 10, 12, 9, 7, 4.1, 4.1, 25, 32, 24, 18)
PAPER_RATIOS = dict(zip(CASE_NAMES, (2.0, 2.2, *_UNEVEN_RATIOS, *_EVEN_RATIOS), strict=True))


def paper_scenario(side: int = 34, longitude_deg: float = 10, **payload: Any) -> Scenario:
    """The paper's system, with no ACM margin: 1.2 m is 34 elements a side, and 2.0 m is 56."""
    array = AntennaArray(columns=side, rows=side, spacing_wavelengths=2.4)
    usual = Payload(frequency_hz=20e9, symbol_rate_baud=500e6, rf_power_w=2000, array=array)
    return Scenario(
        satellite=Satellite(longitude_deg=longitude_deg),
        payload=replace(usual, **payload),
        link=Link(acm_margin_db=0),
    )


@dataclass(frozen=True, kw_only=True)
class Trial:
    scenario: Scenario
    case: str
    elements_per_user: float
    seed: int
    schemes: Sequence[str] = ()
    options: Options = PAPER_METHOD
    random_split: bool = False  # S-RRM's frames for the schemes, in the place of the plan's
    sampled_frames: int | None = None  # run the schemes on so many frames, and scale up


@dataclass(frozen=True, kw_only=True)
class TrialResult:
    users: int
    served_users: int
    beams_per_frame: list[int]
    spacing_beamwidths: float | None  # reached by the Poisson disk of case 0
    throughputs: dict[str, Comparison]  # by scheme; "plan" is the plan itself


def user_count(scenario: Scenario, case: str, elements_per_user: float) -> int:
    """Case 0 is an ideal frame, so it has the users of one."""
    frames = 1 if case == "0" else scenario.superframe.frames
    count = round(frames * scenario.payload.array.elements / elements_per_user)
    if not 2 <= count <= _MAX_DRAWN_USERS:
        raise InputError(
            "elements_per_user", f"makes {count:,} users; 2 to {_MAX_DRAWN_USERS:,} can be drawn"
        )
    return count


def run_trial(trial: Trial) -> TrialResult:
    scenario, spacing = trial.scenario, None
    validate(scenario, Users.at([], []), trial.options)
    count = user_count(scenario, trial.case, trial.elements_per_user)
    if trial.case == "0":
        scenario = replace(scenario, superframe=replace(scenario.superframe, frames=1))
        users, spacing = poisson_disk(scenario, count, trial.seed)
    else:
        users = spot_traffic(scenario, TRAFFIC_CASES[trial.case], count, trial.seed)
    plan, frames = (
        plan_superframe(scenario, users, trial.options, threads=1),
        scenario.superframe.frames,
    )
    schedule = plan.schedule
    sharing = Sharing(
        schedule.beams.frame,
        schedule.grants.user,
        schedule.grant_beam,
        schedule.grant_time(scenario),
    )
    if trial.random_split:
        sharing = Sharing.dedicated(np.arange(count), colour_randomly(count, frames, trial.seed))
    sample = min(trial.sampled_frames or frames, frames)
    throughputs = {
        found.scheme: replace(
            found,
            throughput_bps=found.throughput_bps * frames / sample,
            shannon_throughput_bps=found.shannon_throughput_bps * frames / sample,
        )
        for found in compare_on(
            locate(scenario, users, schedule.user_carriers(count)),
            trial.options,
            sharing.first(sample),
            trial.schemes,
        )
    }
    throughputs["plan"] = Comparison(
        scheme="plan",
        throughput_bps=float(plan.rate_bps.sum()),
        shannon_throughput_bps=planned_shannon_bps(scenario, schedule),
    )
    return TrialResult(
        users=count,
        served_users=int((plan.rate_bps > 0).sum()),
        beams_per_frame=np.bincount(schedule.beams.frame, minlength=frames).tolist(),
        spacing_beamwidths=spacing,
        throughputs=throughputs,
    )

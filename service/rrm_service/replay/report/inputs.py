"""What was replayed and under which policy, in words."""

from rrm_service.base.quantities import counted, duration, rate, watts
from rrm_service.replay.clock import time_text
from rrm_service.replay.job import ReplayJob
from rrm_service.replay.policy import RAIN_DB
from rrm_service.replay.synthetic import BUSY_HOUR, QUIETEST_PART

Facts = list[tuple[str, str]]


def synthetic_inputs(job: ReplayJob) -> str:
    synthetic = job.synthetic
    made_up = {
        "rain": bool(synthetic.rain_percent),
        "demands": synthetic.peak_demand_bps is not None,
        "the daily demand curve": synthetic.demand_curve,
        "noise on reported Es/N0": bool(synthetic.noise_db),
    }
    names = [name for name, is_made_up in made_up.items() if is_made_up]
    if not names:
        return "No input is synthetic: all are as the files give them."
    return f"Synthetic inputs: {', '.join(names)} (seed {synthetic.seed})."


def period(job: ReplayJob) -> str:
    clock = job.clock
    last_s = clock.time_s(clock.steps - 1)
    steps = f"{counted(clock.steps, 'step')} of {clock.step_s:g} s"
    return f"{time_text(clock.start_s)} to {time_text(last_s)}, in {steps}"


def input_facts(job: ReplayJob) -> Facts:
    origin = job.origin
    rows = counted(job.log.row_count, "row")
    if origin.rejected_rows:
        rows += f", and {origin.rejected_rows:,} rejected (see rejected.csv)"
    columns = ", ".join(f"{used['column']} as {used['field']}" for used in origin.used_columns)
    terminals = f"{len(job.log.ids):,}. Each leaves {duration(job.timeout_s)} after its last row"
    if job.fixed_users:
        terminals += f", but for {len(job.fixed_users):,} from the system's file, which stay"
    return [
        ("System", f"{origin.system_name}: {_payload(job)}"),
        ("Log", f"{origin.log_name}: {rows}"),
        ("Columns", columns),
        ("Terminals", terminals),
        ("Fades", _fades(job)),
        ("Demands", _demands(job)),
        ("Reports", _reports(job)),
    ]


def _payload(job: ReplayJob) -> str:
    payload, satellite = job.system.sections.payload, job.system.sections.satellite
    beams = counted(payload.max_active_beams, "beam") + ", " if payload.max_active_beams else ""
    east_deg = ((satellite.longitude_deg or 0) + 180) % 360 - 180
    fixed = f"at {abs(east_deg):g}°{'W' if east_deg < 0 else 'E'}"
    place = "in orbit" if job.system.is_moving else fixed
    size = f"{beams}{watts(payload.rf_power_w)}, {payload.frequency_hz / 1e9:g} GHz"
    return f"{payload.processing}, {size}, {place}"


def _is_given(job: ReplayJob, field: str) -> bool:
    is_logged = any(used["field"] == field for used in job.origin.used_columns)
    return is_logged or any(user.get(field) for user in job.fixed_users)


def _fades(job: ReplayJob) -> str:
    is_given, rain_percent = _is_given(job, "attenuation_db"), job.synthetic.rain_percent
    if not rain_percent:
        return "from the files" if is_given else "none"
    rain = f"SYNTHETIC rain over {rain_percent:g}% of the terminals on average"
    return f"{rain}, on top of the files' fades" if is_given else rain


def _demands(job: ReplayJob) -> str:
    synthetic = job.synthetic
    sources = ["from the files"] if _is_given(job, "demand_bps") else []
    if synthetic.peak_demand_bps is not None:
        sources.append(f"a SYNTHETIC {rate(synthetic.peak_demand_bps)} where none is given")
    if synthetic.demand_curve:
        sources.append(
            f"times a SYNTHETIC daily curve, from 1 at {BUSY_HOUR:.0f}:00 local time down to "
            f"{QUIETEST_PART:g}"
        )
    return "; ".join(sources) or "none, so each terminal takes all that it can get"


def _reports(job: ReplayJob) -> str:
    if not job.synthetic.noise_db:
        return "the NMS learns each fade exactly"
    return f"the NMS learns fades from Es/N0 with {job.synthetic.noise_db:g} dB of SYNTHETIC noise"


def policy_facts(job: ReplayJob) -> Facts:
    policy, clock = job.policy, job.clock
    move_delay = duration(clock.delay_s + clock.steps_to_move * clock.step_s)
    delays = (
        f"{duration(clock.delay_s)} (--delay-s); for moving beams, {move_delay} (--move-delay-s)"
    )
    rain = (
        f"from a fade of {RAIN_DB:g} dB, {policy.rain_margin_db:g} dB more (--rain-margin-db), or "
        f"{policy.fade_margin_percent:g}% of the fade if that is more (--fade-margin-percent)"
    )
    motion = (
        f"{policy.motion_margin_db:g} dB more for each beamwidth that a terminal moves during the "
        "delay (--motion-margin-db)"
    )
    beams = (
        f"may move every {duration(policy.move_every_s)} (--move-every-s). They move early if "
        "holding them leaves a terminal out, misses commitments or saves too much power, but at "
        f"most every {duration(policy.early_move_gap_s)} (--early-move-gap-s)"
    )
    return [
        ("Delay", delays),
        ("Usual margin", f"{job.system.sections.link.acm_margin_db:g} dB, or a terminal's own"),
        ("In rain", rain),
        ("In motion", motion),
        ("Beams", "move at every step, as the satellite does" if job.system.is_moving else beams),
    ]

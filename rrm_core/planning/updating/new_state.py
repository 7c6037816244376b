"""What an update may change of a plan's scenario. No beam's number depends on any of it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from rrm_core.model.elements import Element, ElementGain
from rrm_core.model.errors import InputError
from rrm_core.model.pools import Pool
from rrm_core.model.scenario import LogonArea, Options, Payload, Scenario, Users
from rrm_core.model.sky import Limits, Orbit, Validity
from rrm_core.model.validation import validate, validate_payload
from rrm_core.physics.modcods import build_ladder, require_a_rung
from rrm_core.planning.updating.moving_on import moved_on

_Section = TypeVar("_Section")


def scenario_after(
    scenario: Scenario,
    *,
    elements: Sequence[Element] | None = None,
    element_gain: ElementGain | None = None,
    validity: Validity | None = None,
    orbit: Orbit | None = None,
    rf_power_w: float | None = None,
    max_active_beams: int | None = None,
    acm_margin_db: float | None = None,
    limits: Limits | None = None,
    logon_areas: Sequence[LogonArea] | None = None,
    pools: Sequence[Pool] | None = None,
) -> Scenario:
    """Each argument that is given replaces the scenario's own."""
    payload = with_elements(scenario.payload, elements, element_gain)
    payload = _with(payload, rf_power_w=rf_power_w, max_active_beams=max_active_beams)
    after = _with(
        scenario,
        payload=payload,
        link=_with(scenario.link, acm_margin_db=acm_margin_db),
        limits=limits,
        logon_areas=None if logon_areas is None else tuple(logon_areas),
        pools=pools,
    )
    if after != scenario:
        _validate(after)
    return moved_on(after, validity, orbit)


def with_elements(
    payload: Payload, elements: Sequence[Element] | None, element_gain: ElementGain | None
) -> Payload:
    array = _with(payload.array, listed_elements=elements, element_gain=element_gain)
    changed = replace(payload, array=array)
    with _at_top_level():
        validate_payload(changed)
    return changed


def _with(section: _Section, **changes: Any) -> _Section:
    given = {name: value for name, value in changes.items() if value is not None}
    return replace(section, **given)  # type: ignore[type-var]


@contextmanager
def _at_top_level() -> Iterator[None]:
    """An update states these sections' fields at its top level, and its errors name them so."""
    try:
        yield
    except InputError as error:
        field = error.field
        for section in ("payload.array.", "payload.", "link."):
            field = field.removeprefix(section)
        raise type(error)(field, error.message) from None


def _validate(scenario: Scenario) -> None:
    with _at_top_level():
        validate(scenario, Users.at([], []), Options())
    try:
        require_a_rung(scenario, build_ladder(scenario))
    except InputError as error:
        raise InputError("acm_margin_db", f"is too large: {error.field} {error.message}") from None

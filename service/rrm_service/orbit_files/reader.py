"""From a file to one satellite's orbit, which the planner is known to take."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import rrm_core as core
from rrm_core.model import check_time, validate_orbit
from rrm_core.physics import elements_epoch, track_of
from rrm_service.importing.source import refusal
from rrm_service.orbit_files.elements import ElementSets
from rrm_service.orbit_files.ephemerides import Ephemerides
from rrm_service.orbit_files.formats import read_messages
from rrm_service.orbit_files.found import Found
from rrm_service.orbit_files.objects import of_one_object


@dataclass(frozen=True)
class OrbitFile:
    name: str
    _source: ElementSets | Ephemerides

    def during(self, period: core.Validity | None) -> Found:
        """With no period, all of the states or the newest elements."""
        with _in_the_files_words():
            if period is not None:
                check_time("start_time", period.start_time)
            found = self._source.during(period)
            orbit = found.orbit
            validate_orbit(orbit)
            first = orbit.states[0].time if orbit.states else elements_epoch(orbit)
            track_of(orbit, period or core.Validity(start_time=first))
        return found

    def require_all_of(self, periods: list[core.Validity]) -> None:
        """For the steps of a pass, which follow each other."""
        self.during(periods[-1])
        if isinstance(self._source, Ephemerides):
            self._source.require(periods[0].start_time, periods[-1].end_time)


def read_orbit_file(content: bytes, wanted: str = "", ut1_utc_s: float | None = None) -> OrbitFile:
    """`wanted` is a satellite's name, number or designator."""
    messages, name = of_one_object(read_messages(content), wanted)
    # Where a file has both, states are the more exact.
    if segments := [message for message in messages if message.kind == "states"]:
        return OrbitFile(name, Ephemerides(segments, ut1_utc_s))
    return OrbitFile(name, ElementSets(messages, ut1_utc_s))


@contextmanager
def _in_the_files_words() -> Iterator[None]:
    """The engine names the fields of a request, which a file does not have."""
    try:
        yield
    except core.InputError as error:
        if error.field == "start_time":
            raise refusal(error.message, error.field) from None
        message = error.message.replace("in metres a second", "in km/s")
        if line := re.search(r"tle\[(\d)\]", error.field):
            message = f"line {int(line[1]) + 1} of the element set {message}"
        raise refusal(message) from None

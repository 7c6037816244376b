"""The request that a replay plans with, and what the replay must know of it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

import orjson

from rrm_api.plans import System as Sections
from rrm_api.sky import Validity
from rrm_core.physics import build_ladder
from rrm_service.documents.parsing import parse
from rrm_service.documents.plan_reader import read_scenario
from rrm_service.documents.summaries import Document


def period_of(start_s: float, duration_s: float) -> Validity:
    return Validity(start_time=datetime.fromtimestamp(start_s, UTC), duration_s=duration_s)


@dataclass(frozen=True, eq=False)
class System:
    request: Document  # with no users and no validity
    sections: Sections  # the same, with its defaults
    orbit_during: Callable[[Validity], Document] | None = None  # from an orbit file

    @classmethod
    def of(
        cls, request: Document, orbit_during: Callable[[Validity], Document] | None = None
    ) -> "System":
        """Raises ProblemError if the request is not valid."""
        unused = ("users", "validity", "report_stages", "column_format_version")
        request = {name: value for name, value in request.items() if name not in unused}
        return cls(request, parse(Sections, orjson.dumps(request)), orbit_during)

    @property
    def is_moving(self) -> bool:
        return self.sections.satellite.orbit is not None or self.orbit_during is not None

    def lowest_threshold_db(self) -> float:
        """Of the most robust MODCOD."""
        return float(build_ladder(read_scenario(self.sections)).threshold_db.min())

    def update_to(self, start_s: float, duration_s: float) -> Document:
        """The fields that move a plan on to this period. A fixed satellite needs none."""
        if not self.is_moving:
            return {}
        period = period_of(start_s, duration_s)
        orbit = {"orbit": self.orbit_during(period)} if self.orbit_during else {}
        return {"validity": period.model_dump()} | orbit

    def request_for(self, start_s: float, duration_s: float) -> Document:
        later = self.update_to(start_s, duration_s)
        if "orbit" in later:
            later["satellite"] = self.request["satellite"] | {"orbit": later.pop("orbit")}
        return self.request | later

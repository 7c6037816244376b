"""The service's routes as the replay uses them: in the column form, here or on a server."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from rrm_core.numeric import Floats, Ints
from rrm_service.documents.summaries import Document
from rrm_service.operations.catalogue import COLUMN_TWIN

Send = Callable[[str, bytes], bytes]  # from an operation's id and its request; or a ProblemError
_UNFIT = "The plan is not fit to fly as evaluated. "


@dataclass(frozen=True, eq=False)
class Plan:
    content: bytes
    terminal_of: dict[str, int]  # each id's row among the replay's terminals

    @functools.cached_property
    def document(self) -> Document:
        return dict(orjson.loads(self.content))

    @property
    def summary(self) -> Document:
        return dict(self.document["summary"])

    @property
    def changes(self) -> Document:
        """Empty for a fresh plan."""
        return self.document.get("changes") or {}

    @functools.cached_property
    def terminal(self) -> Ints:
        """Of each of its users."""
        return np.array([self.terminal_of[name] for name in self.document["users"]["id"]], int)

    def by_terminal(self, name: str) -> Floats:
        """A column of its users that is 0 by default, and 0 for the other terminals too."""
        values = np.zeros(len(self.terminal_of))
        values[self.terminal] = self.document["users"].get(name) or 0.0
        return values

    @functools.cached_property
    def beams(self) -> set[tuple[int, int, int]]:
        """Each lit beam's frame, index and carrier."""
        beams = self.document["beams"]
        carriers = beams.get("carrier") or [0] * len(beams["frame"])
        return set(zip(beams["frame"], beams["beam_index"], carriers, strict=True))

    @functools.cached_property
    def links(self) -> tuple[Ints, Ints, Floats]:
        """For each grant: its terminal, its frame and the SNIR that it was planned for, in dB."""
        grants, segments, beams = (self.document[name] for name in ("grants", "segments", "beams"))
        frame_of_segment = np.array(beams["frame"], int)[np.array(segments["beam"], int)]
        frame = frame_of_segment[np.array(grants["segment"], int)]
        return self.terminal[np.array(grants["user"], int)], frame, np.array(grants["snir_db"])


class Service:
    def __init__(self, send: Send) -> None:
        self._send = send
        self.waited_s = 0.0  # for all answers so far

    def _call(self, operation: str, **request: Any) -> bytes:
        fields = {
            name: orjson.Fragment(value.content) if isinstance(value, Plan) else value
            for name, value in request.items()
        }
        started_s = time.perf_counter()
        answer = self._send(operation + COLUMN_TWIN, orjson.dumps(fields))
        self.waited_s += time.perf_counter() - started_s
        return answer

    def plan(self, **request: Any) -> bytes:
        return self._call("create_plan", **request)

    def update(self, plan: Plan, **changes: Any) -> bytes:
        return self._call("update_plan", plan=plan, **changes)

    def evaluate(self, plan: Plan, **request: Any) -> Document:
        request |= {"max_interferers": 0, "report_peak_flux": False}
        answer = self._call("create_evaluation", plan=plan, **request)
        return dict(orjson.loads(answer))

    def broken_guarantee(self, plan: Plan) -> str | None:
        """For the users as the plan has them. The service refuses an inconsistent plan outright."""
        warnings = self.evaluate(plan, report_users=[])["warnings"]
        return next((text.removeprefix(_UNFIT) for text in warnings if _UNFIT in text), None)

    def upload(self, plan: Plan, on_board: Plan | None) -> Document:
        request = {"plan": plan, "previous_plan": on_board, "allow_whole_table": True}
        return dict(orjson.loads(self._call("create_telecommands", **request)))

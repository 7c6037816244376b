"""What must go to the satellite for each plan to be in force."""

from typing import NamedTuple

from rrm_service.base.problems import ProblemError
from rrm_service.replay.service import Plan, Service


class Upload(NamedTuple):
    octets: int | None  # of all its packets; None if it cannot be made
    refusal: str | None = None  # why not


class Uplink:
    """No upload is lost."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._on_board: Plan | None = None  # the last that was uploaded
        self._table_id: str | None = None

    def upload_for(self, plan: Plan, before: Plan | None) -> Upload | None:
        """None if the table on board will do for it. `before` is the plan that it replaces."""
        if before is not None and _keeps_the_table(plan, before):
            return None
        try:
            upload = self._service.upload(plan, self._on_board)
        except ProblemError as error:
            self._on_board = self._table_id = None
            return Upload(None, str(error))
        # A plan that came by way of another may have the same table after all.
        if upload["table_id"] == self._table_id:
            return None
        self._on_board, self._table_id = plan, upload["table_id"]
        return Upload(upload["total_octets"])


def _keeps_the_table(plan: Plan, before: Plan) -> bool:
    follows = plan.changes.get("previous_plan_id") == before.document["plan_id"]
    return plan is before or (follows and not plan.changes["upload_needed"])

"""The column form: documents whose long lists are flat tables, and the requests that hold them."""

from typing import ClassVar, Literal

from pydantic import Field

from rrm_api.base import MAX_COLUMN_USERS, Model, UserId
from rrm_api.evaluations import Comparison, EvaluatedFrame, Evaluation, EvaluationRequest, Revisits
from rrm_api.exports import ExportRequest
from rrm_api.gateway import GatewayRequest
from rrm_api.headroom import HeadroomRequest
from rrm_api.imports import ImportedUsers, ImportRequest
from rrm_api.plans import Changes, Plan, PlanRequest, Summary, System
from rrm_api.sky import FluxMargin, FluxPeak
from rrm_api.tables import (
    BeamColumns,
    EvaluatedUserColumns,
    GrantColumns,
    InterfererColumns,
    MeasurementColumns,
    ModcodColumns,
    PlannedUserColumns,
    SegmentColumns,
    SignallingColumns,
    UserChangeColumns,
    UserColumns,
    UserPatchColumns,
)
from rrm_api.telecommands import DecodingRequest, TelecommandRequest
from rrm_api.updates import UpdateRequest

# mypy: disable-error-code="assignment"
# A request has its twin's fields, with the plan and the users in the other form.


class ColumnPlanRequest(System):
    """The system, and its active users as a table."""

    column_format_version: Literal[1] = 1
    """Version of the column form's layout."""
    users: UserColumns
    """Up to 1,000,000 users, or none."""
    report_stages: bool = False
    """Whether to give the planner's stages in `summary.stages`. It changes nothing else."""


class ColumnPlan(System):
    """A complete superframe plan as flat tables, which name each other's rows."""

    column_format_version: Literal[1]
    """Version of the column form's layout."""
    plan_id: str = Field(min_length=1, max_length=128)
    """Digest of the plan's content, which is the same in either form."""
    summary: Summary
    """Headline figures."""
    warnings: list[str] = Field(default_factory=list, fail_fast=True)
    """What looks unintended in the request."""
    changes: Changes | None = None
    """What an update changed; null in a fresh plan."""
    modcods: ModcodColumns
    """The MODCODs in use."""
    beams: BeamColumns
    """The lit beams of all frames."""
    segments: SegmentColumns
    """The segments of all beams."""
    grants: GrantColumns
    """Who shares each segment."""
    signalling: SignallingColumns | None = None
    """Absent if no beam has any."""
    users: PlannedUserColumns
    """Every user, in request order."""


class ColumnEvaluation(Model):
    """What a plan delivers, with its users as a table."""

    column_format_version: Literal[1]
    """Version of the column form's layout."""
    plan_id: str
    """The id that the plan states."""
    summary: Summary
    """Headline figures, recomputed."""
    comparisons: list[Comparison]
    """One for each scheme in `compare`."""
    warnings: list[str]
    """Ways in which the plan is unfit to fly, or differs from what it states."""
    frames: list[EvaluatedFrame]
    """Every frame."""
    users: EvaluatedUserColumns
    """The users, in the plan's order."""
    interferers: InterfererColumns
    """The beams that disturb them."""
    revisits: Revisits | None = None
    """How long users wait; null if none is served."""
    peak_flux: FluxPeak | None = None
    """With no pointing error at the start time, or in the case asked about; null if all is dark,
    or without `report_peak_flux`."""
    flux_margins: list[FluxMargin] = Field(default_factory=list)
    """For the plan's mask, and each of its protected sites that sees the satellite."""


class ColumnUpdateRequest(UpdateRequest):
    """A plan in column form, and what has changed since."""

    plan: ColumnPlan
    """The plan in force."""
    upsert: UserColumns | None = None
    """Users that join, or that wholly replace the user with their id."""
    remove: list[UserId] = Field(default_factory=list, max_length=MAX_COLUMN_USERS, fail_fast=True)
    """Ids of users that leave."""
    patch: UserPatchColumns | None = None
    """Users of which only the fields given change. It applies after `upsert`."""
    measurements: MeasurementColumns | None = None
    """Reported SNIRs, from which the users' `attenuation_db` is worked out."""


class ColumnEvaluationRequest(EvaluationRequest):
    """A plan in column form to evaluate, as it is or for changed users."""

    plan: ColumnPlan
    """The plan. Its SNIRs, rates and summary are not trusted."""
    users: UserChangeColumns | None = None
    """Users that have moved or faded. The others stay as in the plan."""
    report_users: list[UserId] | None = Field(
        default=None, max_length=MAX_COLUMN_USERS, fail_fast=True
    )
    """Ids of the users to list in the answer; null for all. Totals always count everyone."""


class ColumnHeadroomRequest(HeadroomRequest):
    """A plan in column form, and where to ask how much more it could commit."""

    plan: ColumnPlan
    """The plan in force."""


class ColumnTelecommandRequest(TelecommandRequest):
    """A plan in column form to upload, and how to address its packets."""

    plan: ColumnPlan
    """The plan. It is refused unless it keeps the guarantees with its powers as uploaded."""
    previous_plan: ColumnPlan | None = None
    """The plan on board. With it, only the difference is sent."""


class ColumnDecodingRequest(DecodingRequest):
    """The packets of one upload, with the base of a difference as a plan in column form."""

    previous_plan: ColumnPlan | None = None
    """The plan that a difference applies to."""


class ColumnExportRequest(ExportRequest):
    """A self-consistent plan in column form to export."""

    plan: ColumnPlan
    """The plan."""


class ColumnGatewayRequest(GatewayRequest):
    """A plan in column form to put on the air."""

    plan: ColumnPlan
    """The plan. It is refused unless it keeps the guarantees with its powers as uploaded."""
    previous_plan: ColumnPlan | None = None
    """The plan whose schedule the gateway holds. With it, only what changed is given."""


class ColumnImportRequest(ImportRequest):
    """A file of up to a million terminals, and choices that override what would be detected.

    A column is given by its name, or its number from 1; `none` leaves an optional field unread.
    """

    most_rows: ClassVar[int] = MAX_COLUMN_USERS


class ColumnImportedUsers(ImportedUsers):
    """Every row of the file that is not blank is in `users` or in `rejected`."""

    users: UserColumns
    """The users, ready for a plan request in column form."""


class ObjectDocuments(Model):
    """One or more documents in the object form."""

    request: PlanRequest | None = None
    """A plan request."""
    plan: Plan | None = None
    """A plan."""
    evaluation: Evaluation | None = None
    """An evaluation."""


class ColumnDocuments(Model):
    """One or more documents in the column form."""

    request: ColumnPlanRequest | None = None
    """A plan request."""
    plan: ColumnPlan | None = None
    """A plan."""
    evaluation: ColumnEvaluation | None = None
    """An evaluation."""

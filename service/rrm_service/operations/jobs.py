"""One request's work, from the bytes received to the bytes to send."""

import gc
import gzip
import importlib
import io
import zlib
from dataclasses import dataclass
from typing import Any

from isal import igzip  # five times zlib's speed, which a 20 MB plan notices

from rrm_service.base.problems import Kind, ProblemError
from rrm_service.base.stages import stage
from rrm_service.documents.multipart import parse_form
from rrm_service.documents.parsing import as_utf8
from rrm_service.operations.catalogue import JSON, OPERATIONS, Operation

MAX_BODY_OCTETS = 128 * 2**20
MAX_PLAN_OCTETS = 512 * 2**20
_BESIDE_A_PLAN_OCTETS = 2**16  # left for the other fields of a request that holds the largest


@dataclass(frozen=True)
class Job:
    operation_id: str
    content_type: str = JSON
    gzipped_request: bool = False
    gzip_response: bool = False
    max_body_octets: int | None = None  # by default, the operation's usual limit

    @property
    def limit_octets(self) -> int:
        return self.max_body_octets or usual_limit_octets(OPERATIONS[self.operation_id])


def usual_limit_octets(operation: Operation) -> int:
    """Room for each plan that the request can hold, or for a million users."""
    plans = len(operation.request.model_fields.keys() & {"plan", "previous_plan"})
    million = operation.in_columns and operation.request_media_type == JSON
    return max(plans, million) * MAX_PLAN_OCTETS or MAX_BODY_OCTETS


def too_large(limit_octets: int) -> ProblemError:
    message = f"is larger than the limit of {limit_octets:,} octets, counted uncompressed"
    return ProblemError.at("body", message, Kind.BODY_TOO_LARGE)


def run_job(job: Job, body: bytes) -> bytes:
    """Raises ProblemError for whatever is the request's fault."""
    import rrm_core as core  # the HTTP process builds jobs, but never loads the engine
    from rrm_service.documents.bodies import read_body
    from rrm_service.documents.column_paths import column_path

    operation = OPERATIONS[job.operation_id]
    module = importlib.import_module(f"rrm_service.operations.{operation.module}")
    # Documents are a million small objects with no cycles: collecting would double the time.
    gc.disable()
    request: Any = None
    try:
        with stage("parse"):
            if job.gzipped_request:
                body = _gunzip(body, job.limit_octets)
            if len(body) > job.limit_octets:
                raise too_large(job.limit_octets)
            if operation.request_media_type == JSON:
                request = read_body(operation.request, body)
            else:
                request = parse_form(operation.request, body, job.content_type)
        text = (as_utf8(body),) if operation.module == "conversions" else ()
        del body
        result: bytes = getattr(module, operation.function)(request, *text)
        request = None
        if operation.module == "plans":
            _check_it_can_come_back(len(result), job, operation)
        with stage("write"):
            return igzip.compress(result, compresslevel=2, mtime=0) if job.gzip_response else result
    except core.InputError as error:
        kinds = {core.LimitError: Kind.LIMIT_EXCEEDED, core.PlanError: Kind.INCONSISTENT_PLAN}
        kind = kinds.get(type(error), Kind.INVALID_REQUEST)
        field = column_path(request, error.field) if operation.in_columns else error.field
        raise ProblemError.at(field, error.message, kind) from None
    finally:
        gc.enable()


def _check_it_can_come_back(plan_octets: int, job: Job, operation: Operation) -> None:
    most_octets = max(job.max_body_octets or 0, MAX_PLAN_OCTETS) - _BESIDE_A_PLAN_OCTETS
    if plan_octets > most_octets:
        raise ProblemError.at(
            "users",
            f"their plan takes {plan_octets:,} octets, and one above {most_octets:,} could not be "
            f"sent back; use shorter ids{'' if operation.in_columns else ', or the column form'}",
            Kind.LIMIT_EXCEEDED,
        )


def _gunzip(body: bytes, limit_octets: int) -> bytes:
    """At most one octet more than the limit, however far the body would inflate."""
    # In pieces, since one read would first ask for the whole limit, which counts toward the cap.
    inflated = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(body)) as stream:
            while piece := stream.read(min(2**20, limit_octets + 1 - inflated.tell())):
                inflated.write(piece)
        return inflated.getvalue()
    except (OSError, EOFError, zlib.error) as error:
        raise ProblemError.at("body", f"is not valid gzip ({error})", Kind.MALFORMED_BODY) from None

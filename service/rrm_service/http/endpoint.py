"""The life of a `/v1` request: a place, its body, a worker, the answer."""

import asyncio
import re
from collections.abc import Callable

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from rrm_service.base.problems import Kind, ProblemError
from rrm_service.http.metrics import Metrics
from rrm_service.http.responses import AnswerResponse, ProblemResponse
from rrm_service.http.room import Room
from rrm_service.http.settings import Settings
from rrm_service.operations.catalogue import Operation
from rrm_service.operations.jobs import Job, too_large, usual_limit_octets
from rrm_service.workers.pool import Pool

_CLIENT_GONE = 499  # nginx's code; it reaches only the log and the metrics
# Kept as they come, a body's chunks leave gaps in the heap that add an eighth to its size.
_PIECE_OCTETS = 2**20
_ACCEPTS_GZIP = re.compile(r"(^|,)\s*gzip\s*(?!\s*;\s*q=0(\.0*)?\s*(,|$))(;|,|$)", re.IGNORECASE)


def _stated_octets(request: Request) -> int:
    return int(request.headers.get("content-length", 0))


class Endpoint:
    def __init__(
        self, operation: Operation, settings: Settings, pool: Pool, room: Room, metrics: Metrics
    ):
        self._operation, self._settings, self._pool = operation, settings, pool
        self._room, self._metrics = room, metrics

    async def handle(self, request: Request) -> Response:
        body: list[bytes] = []
        body_unread = True
        try:
            job = self._job(request)
            # A body of unknown length is counted as it comes.
            with self._pool.place(), self._room.share(_stated_octets(request)) as grow_to:
                try:
                    await self._read_body(request, body, job.limit_octets, grow_to)
                    body_unread = False
                    return await self._answer(request, job, body)
                finally:
                    # Its room is given back now, and an exception's frames could keep it for long.
                    body.clear()
        except ProblemError as problem:
            return ProblemResponse(problem, body_unread=body_unread)
        except ClientDisconnect:
            return Response(status_code=_CLIENT_GONE)

    def _job(self, request: Request) -> Job:
        limit_octets = self._settings.max_body_octets or usual_limit_octets(self._operation)
        if _stated_octets(request) > limit_octets:
            raise too_large(limit_octets)
        encoding = request.headers.get("content-encoding", "identity").strip().lower()
        if encoding not in ("identity", "gzip"):
            raise ProblemError(Kind.UNSUPPORTED_MEDIA_TYPE, "Content-Encoding may only be gzip.")
        return Job(
            self._operation.operation_id,
            content_type=request.headers.get("content-type", ""),
            gzipped_request=encoding == "gzip",
            gzip_response=bool(_ACCEPTS_GZIP.search(request.headers.get("accept-encoding", ""))),
            max_body_octets=limit_octets,
        )

    async def _read_body(
        self,
        request: Request,
        chunks: list[bytes],
        limit_octets: int,
        grow_to: Callable[[int], None],
    ) -> None:
        """In pieces, since joining them all would hold a second copy."""
        settings, octets, recent = self._settings, 0, bytearray()
        try:
            async with asyncio.timeout(settings.body_timeout_s):
                async for chunk in request.stream():
                    octets += len(chunk)
                    if octets > limit_octets:
                        raise too_large(limit_octets)
                    grow_to(octets)
                    recent += chunk
                    if len(recent) >= _PIECE_OCTETS:
                        chunks.append(bytes(recent))
                        recent.clear()
            chunks.append(bytes(recent))
        except TimeoutError:
            detail = f"The body must arrive within {settings.body_timeout_s:g} s."
            raise ProblemError(Kind.REQUEST_TIMEOUT, detail) from None

    async def _answer(self, request: Request, job: Job, body: list[bytes]) -> Response:
        deadline_s = self._settings.deadline_s
        work = asyncio.create_task(self._pool.run(job, body))
        # With the body read, the only message left to come is the client's leaving.
        gone = asyncio.ensure_future(request.receive())
        try:
            done, _ = await asyncio.wait(
                [work, gone], timeout=deadline_s, return_when=asyncio.FIRST_COMPLETED
            )
        finally:
            work.cancel()
            gone.cancel()
        if not done:
            detail = (
                f"The work was stopped after {deadline_s:g} s. {self._operation.advice_when_late}"
            )
            raise ProblemError(Kind.DEADLINE_EXCEEDED, detail)
        if work not in done:
            raise ClientDisconnect
        outcome, answer = work.result()
        self._metrics.observe_job(self._operation.path, outcome.tally)
        if outcome.failure:
            request.state.log_fields["failure"] = outcome.failure
        if outcome.problem:
            answer.close()
            raise outcome.problem
        timing = ", ".join(f"{name};dur={s * 1e3:.1f}" for name, s in outcome.tally.seconds.items())
        headers = {"Vary": "Accept-Encoding", "Server-Timing": timing}
        if job.gzip_response:
            headers["Content-Encoding"] = "gzip"
        response = AnswerResponse(
            answer, self._room, self._settings.body_timeout_s, self._operation.media_type
        )
        response.headers.update(headers)
        return response

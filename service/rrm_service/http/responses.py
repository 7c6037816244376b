"""Problems and workers' answers as HTTP responses."""

import asyncio
import contextlib
import json
from collections import deque

from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send

from rrm_service.base.problems import MEDIA_TYPE, Kind, ProblemError
from rrm_service.http.room import Room
from rrm_service.workers.answer import Answer
from rrm_service.workers.handle import LOST

_HEADERS = {
    Kind.UNAUTHORIZED: {"WWW-Authenticate": "Bearer"},
    Kind.UNAVAILABLE: {"Retry-After": "1"},
}
_LINGER_S = 2.0


class ProblemResponse(Response):
    def __init__(self, problem: ProblemError, *, body_unread: bool = False) -> None:
        content = json.dumps(problem.document())
        super().__init__(content, problem.kind.status, _HEADERS.get(problem.kind), MEDIA_TYPE)
        self._body_unread = body_unread

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        start = {"status": self.status_code, "headers": self.raw_headers}
        await send({"type": "http.response.start", **start})
        await send({"type": "http.response.body", "body": self.body, "more_body": True})
        if self._body_unread:
            # Closing on a client that is still sending would reset it before it read the answer.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LINGER_S):
                    while (await receive()).get("more_body"):
                        pass
        await send({"type": "http.response.body", "body": b""})


class AnswerResponse(Response):
    """An answer that fits the room is taken whole, so that a slow client holds no worker.

    Any other stays in its worker's memory, and is passed on as fast as the client takes it.
    """

    def __init__(self, answer: Answer, room: Room, stall_s: float, media_type: str) -> None:
        super().__init__(headers={"Content-Length": str(answer.octets)}, media_type=media_type)
        self._answer, self._room, self._stall_s = answer, room, stall_s

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        taken: deque[bytes] = deque()
        with contextlib.closing(self._answer), contextlib.ExitStack() as held:
            if self._room.fits(self._answer.octets):
                held.enter_context(self._room.share(self._answer.octets))
                held.callback(taken.clear)
                try:
                    while piece := await self._answer.read():
                        taken.append(piece)
                except LOST:
                    problem = ProblemError(Kind.UNAVAILABLE, "The worker ended. Try again.")
                    return await ProblemResponse(problem)(scope, receive, send)
            # The connection is then closed, short of the length that was stated.
            with contextlib.suppress(TimeoutError, *LOST):
                await self._send(taken, send)

    async def _send(self, taken: deque[bytes], send: Send) -> None:
        async def send_in_time(message: Message) -> None:
            async with asyncio.timeout(self._stall_s):
                await send(message)

        start = {"status": self.status_code, "headers": self.raw_headers}
        await send_in_time({"type": "http.response.start", **start})
        more = True
        while more:
            piece = taken.popleft() if taken else await self._answer.read()
            more = bool(piece)
            await send_in_time({"type": "http.response.body", "body": piece, "more_body": more})

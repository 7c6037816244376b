"""The server's end of one worker process."""

import asyncio
import contextlib
import logging
import os
import signal
import sys
from collections import deque
from typing import Any

from rrm_host import capped_memory
from rrm_service.base.logs import log
from rrm_service.operations.jobs import Job
from rrm_service.workers.memory import with_huge_pages
from rrm_service.workers.messages import HEADER, Outcome, pack, unpack

LOST = (asyncio.IncompleteReadError, ConnectionError)
_COMMAND = (sys.executable, "-P", "-m", "rrm_service.workers.worker")
_BUFFER_OCTETS = 2**20
_WATCH_EVERY_S = 0.02


class OutOfMemoryError(Exception):
    """A worker has reached its cap, or the machine's own end, and is no longer to be trusted."""


class Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdout is not None
        self.process, self.replies = process, process.stdout
        self.ready = self.compiling = False

    @classmethod
    async def spawn(cls, number: int, memory_octets: int | None) -> "Worker":
        inherited = {name: value for name, value in os.environ.items() if name != "RRM_API_TOKENS"}
        level = logging.getLevelName(log.getEffectiveLevel())
        process = await asyncio.create_subprocess_exec(
            *(*_COMMAND, str(number), level, str(memory_octets or 0)),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=with_huge_pages(inherited),
            limit=_BUFFER_OCTETS,
        )
        return cls(process)

    async def receive(self) -> tuple[Any, int]:
        """A message, and the length of the body that follows it in `replies`."""
        read = self.replies.readexactly
        message_octets, body_octets = HEADER.unpack(await read(HEADER.size))
        return unpack(await read(message_octets)), body_octets

    async def exchange(self, job: Job, cores: int, chunks: list[bytes]) -> tuple[Outcome, int]:
        assert self.process.stdin is not None
        self.process.stdin.write(pack((job, cores), sum(map(len, chunks))))
        # The request empties its own list when it ends, and the worker still expects the rest.
        unsent = deque(chunks)
        try:
            while unsent:
                self.process.stdin.write(unsent.popleft())
                await self.process.stdin.drain()
        finally:
            unsent.clear()
        return await self.receive()

    async def watch(self, exchange: asyncio.Task[tuple[Outcome, int]]) -> tuple[Outcome, int]:
        """The exchange's result, unless memory runs out. Cancelling this leaves it running.

        The kernel enforces the cap. This is for the libraries that then hang or crash.
        """
        most_used = 0.0  # as a fraction of the cap
        while not exchange.done():
            await asyncio.wait([exchange], timeout=_WATCH_EVERY_S)
            memory = capped_memory(self.process.pid)
            if memory.exhausted:
                raise OutOfMemoryError
            most_used = max(most_used, memory.used_octets / memory.cap_octets)
        try:
            outcome, octets = exchange.result()
        except LOST:
            killed_from_outside = await self.process.wait() == -signal.SIGKILL
            # A buffer that doubles needs three times its size, so it can fail from a third on.
            if most_used > 1 / 3 and not killed_from_outside:
                raise OutOfMemoryError from None
            raise
        if outcome.out_of_memory:
            raise OutOfMemoryError
        return outcome, octets

    async def skip(self, octets: int) -> None:
        while octets > 0:
            octets -= len(await self.replies.readexactly(min(octets, _BUFFER_OCTETS)))

    def kill(self) -> None:
        self.ready = False
        with contextlib.suppress(ProcessLookupError):
            self.process.kill()

    async def ended(self) -> None:
        """asyncio reports a process's end only once all that it wrote has been read."""
        while await self.replies.read(_BUFFER_OCTETS):
            pass
        await self.process.wait()

    async def ending(self) -> str:
        """How the process ended, in words."""
        status = await self.process.wait()
        if status >= 0:
            return f"it exited with status {status}"
        hint = ", probably for lack of memory" if -status == signal.SIGKILL else ""
        return f"it was ended by signal {-status} ({signal.strsignal(-status)}){hint}"

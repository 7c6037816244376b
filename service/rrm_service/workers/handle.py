"""The server's end of one worker process."""

import asyncio
import contextlib
import logging
import os
import signal
import sys
from typing import Any

from rrm_service.base.logs import log
from rrm_service.operations.jobs import Job
from rrm_service.workers.memory import with_huge_pages
from rrm_service.workers.messages import HEADER, Outcome, pack, unpack

LOST = (asyncio.IncompleteReadError, ConnectionError)
_COMMAND = (sys.executable, "-P", "-m", "rrm_service.workers.worker")
_BUFFER_OCTETS = 2**20


class Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdout is not None
        self.process, self.replies = process, process.stdout
        self.ready = self.compiling = False

    @classmethod
    async def spawn(cls, number: int) -> "Worker":
        inherited = {name: value for name, value in os.environ.items() if name != "RRM_API_TOKENS"}
        process = await asyncio.create_subprocess_exec(
            *(*_COMMAND, str(number), logging.getLevelName(log.getEffectiveLevel())),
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
        for chunk in chunks:
            self.process.stdin.write(chunk)
            await self.process.stdin.drain()
        return await self.receive()

    async def skip(self, octets: int) -> None:
        while octets > 0:
            octets -= len(await self.replies.readexactly(min(octets, _BUFFER_OCTETS)))

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            self.process.kill()

    async def ending(self) -> str:
        """How the process ended, in words."""
        status = await self.process.wait()
        if status >= 0:
            return f"it exited with status {status}"
        hint = ", probably for lack of memory" if -status == signal.SIGKILL else ""
        return f"it was ended by signal {-status} ({signal.strsignal(-status)}){hint}"

"""A job's result, as it comes out of the worker's pipe."""

import asyncio
from collections.abc import Callable

_PIECE_OCTETS = 2**20


class Answer:
    """Its worker takes no other job until this has been read to its end, or closed."""

    def __init__(
        self, pipe: asyncio.StreamReader, octets: int, free_worker: Callable[[int], None]
    ) -> None:
        """`free_worker` is called once, with the number of octets that are still in the pipe."""
        self.octets = self._unread_octets = octets
        self._pipe = pipe
        self._free_worker: Callable[[int], None] | None = free_worker

    async def read(self) -> bytes:
        """The next piece, which is empty at the end."""
        piece = await self._pipe.readexactly(min(self._unread_octets, _PIECE_OCTETS))
        self._unread_octets -= len(piece)
        if self._unread_octets == 0:
            self.close()
        return piece

    def close(self) -> None:
        if self._free_worker is not None:
            self._free_worker(self._unread_octets)
        self._free_worker, self._unread_octets = None, 0

"""Worker processes behind a bounded queue.

Parsing and writing JSON hold the interpreter's lock for as long as the engine runs, so threads
would neither use the cores nor keep the probes answering.
"""

import asyncio
import contextlib
import functools
import time
from collections.abc import Coroutine, Iterator
from typing import Any

from rrm_host import capped_memory, usable_cores
from rrm_service.base.logs import log
from rrm_service.base.problems import Kind, ProblemError
from rrm_service.operations.jobs import Job
from rrm_service.workers.answer import Answer
from rrm_service.workers.handle import LOST, OutOfMemoryError, Worker
from rrm_service.workers.messages import STOP_SIGNAL, Compiling, Outcome, Started, StartFailed

# A stopped job ends when its current kernel returns. One that takes longer is killed.
_STOP_GRACE_S = 1.0
# After a failed start. The pause doubles with each failure in a row.
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 15.0
# So many workers share the compiling of kernels. The others wait, and load them.
_COMPILERS = 2


class Pool:
    def __init__(self, workers: int, queue_size: int, worker_octets: int | None = None) -> None:
        self._worker_octets = worker_octets
        self._size, self._places = workers, workers + queue_size
        self._cores = usable_cores()
        self._workers: set[Worker] = set()
        # Last in, first out: a light load keeps one worker warm and the rest small.
        # None wakes a waiting request, to find that no worker can start.
        self._idle: asyncio.Queue[Worker | None] = asyncio.LifoQueue()
        self._waiting = 0
        self._faults: dict[int, str] = {}  # by worker's number, why its last start failed
        self._tasks: set[asyncio.Task[Any]] = set()
        self._started, self._cache_filled = False, asyncio.Event()
        self.admitted = self.running = 0

    @property
    def ready(self) -> bool:
        """Once all have started, and then for as long as any is up or is about to be."""
        up = sum(worker.ready for worker in self._workers)
        self._started |= up == self._size
        back_soon = not self._faults and not self.compiling
        return self._started and (up > 0 or back_soon)

    @property
    def fault(self) -> str | None:
        """Why a worker cannot start, until it has."""
        return next((f"A worker cannot start: {cause}" for cause in self._faults.values()), None)

    @property
    def compiling(self) -> bool:
        return any(worker.compiling for worker in self._workers)

    def start(self) -> None:
        for number in range(self._size):
            self._in_background(self._keep_running(number))

    async def close(self) -> None:
        workers = list(self._workers)
        for task in self._tasks:
            task.cancel()
        for worker in workers:
            worker.kill()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.gather(*(worker.ended() for worker in workers))

    @contextlib.contextmanager
    def place(self) -> Iterator[None]:
        """Taken before the body is read, so that the queue bounds memory too."""
        if self.admitted >= self._places:
            raise ProblemError(Kind.UNAVAILABLE, "The queue is full. Try again shortly.")
        self.admitted += 1
        try:
            yield
        finally:
            self.admitted -= 1

    async def run(self, job: Job, chunks: list[bytes]) -> tuple[Outcome, Answer]:
        """Cancelling this stops the work. The caller must close the answer."""
        asked = time.perf_counter()
        worker = await self._next_idle()
        waited_s = time.perf_counter() - asked
        self.running += 1
        # Alone, a deep job takes every core. If all did so at once, threads would be cores squared.
        cores = max(1, self._cores // self.running)
        exchange = self._in_background(worker.exchange(job, cores, chunks))
        try:
            outcome, octets = await worker.watch(exchange)
        except asyncio.CancelledError:
            self._in_background(self._stop(worker, exchange))
            raise
        except (OutOfMemoryError, *LOST) as error:
            self._replace(worker, exchange)
            raise self._loss_of_a_worker(error) from None
        finally:
            self.running -= 1
        if outcome.declined:
            self._replace(worker, exchange)
            return await self.run(job, chunks)
        outcome.tally.seconds["queue"] = waited_s
        return outcome, Answer(worker.replies, octets, functools.partial(self._free, worker))

    def _replace(self, worker: Worker, exchange: asyncio.Task[Any]) -> None:
        """`_keep_running` starts another once this one has ended."""
        exchange.cancel()
        worker.kill()
        self._in_background(worker.ended())

    def _loss_of_a_worker(self, error: Exception) -> ProblemError:
        if not isinstance(error, OutOfMemoryError):
            detail = "The worker ended, probably for lack of memory. Try again."
            return ProblemError(Kind.UNAVAILABLE, detail)
        log.warning("a worker ran out of memory, and is being replaced")
        if self._worker_octets is None:
            return ProblemError(Kind.UNAVAILABLE, "Out of memory.")
        # Not a 503: a proxy would pass the request on, to exhaust a worker of the next replica.
        message = (
            f"needs more memory than the {self._worker_octets / 1e6:,.0f} MB that a worker has; "
            "send a smaller request, or raise the service's memory limit or "
            "RRM_WORKER_MEMORY_OCTETS"
        )
        return ProblemError.at("body", message, Kind.LIMIT_EXCEEDED)

    def _free(self, worker: Worker, unread_octets: int) -> None:
        if unread_octets:
            self._in_background(self._free_after_skipping(worker, unread_octets))
        else:
            self._idle.put_nowait(worker)

    async def _free_after_skipping(self, worker: Worker, octets: int) -> None:
        with contextlib.suppress(*LOST):
            await worker.skip(octets)
            self._idle.put_nowait(worker)

    async def _next_idle(self) -> Worker:
        self._waiting += 1
        try:
            while not self._hopeless():
                if (worker := await self._idle.get()) and worker.ready:
                    return worker
        finally:
            self._waiting -= 1
        raise ProblemError(Kind.UNAVAILABLE, str(self.fault))

    def _hopeless(self) -> bool:
        """Whether every worker that has been tried has failed."""
        tried = self._size if self._cache_filled.is_set() else min(self._size, _COMPILERS)
        return len(self._faults) >= tried

    def _in_background(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _stop(self, worker: Worker, exchange: asyncio.Task[Any]) -> None:
        # Repeated, since a worker that is still reading its job ignores the signal.
        for _ in range(10):
            if STOP_SIGNAL is not None and not exchange.done():
                with contextlib.suppress(ProcessLookupError):
                    worker.process.send_signal(STOP_SIGNAL)
            await asyncio.wait([exchange], timeout=_STOP_GRACE_S / 10)
        if exchange.done() and exchange.exception() is None:
            outcome, octets = exchange.result()
            if not outcome.out_of_memory and not capped_memory(worker.process.pid).exhausted:
                self._free(worker, octets)
                return
        self._replace(worker, exchange)

    async def _keep_running(self, number: int) -> None:
        if number >= _COMPILERS:
            await self._cache_filled.wait()
        first_start, pause_s = True, _FIRST_PAUSE_S
        while True:
            start = await self._run_worker(number, first_start)
            if isinstance(start, Started):
                first_start, pause_s = False, _FIRST_PAUSE_S
                continue
            self._faults[number] = start.cause
            log.error("a worker failed to start", extra={"fields": vars(start)})
            if self._hopeless():
                for _ in range(self._waiting):
                    self._idle.put_nowait(None)
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    async def _run_worker(self, number: int, first_start: bool) -> Started | StartFailed:
        """One process, from its start to its end."""
        try:
            worker = await Worker.spawn(number, self._worker_octets)
        except OSError as error:
            return StartFailed(f"no process could be made: {error}")
        self._workers.add(worker)
        start = await self._await_start(worker)
        if isinstance(start, Started):
            self._faults.pop(number, None)
            self._cache_filled.set()
        # The compiler's memory is freed only by starting again.
        if isinstance(start, StartFailed) or (start.filled_cache and first_start):
            worker.kill()
        else:
            worker.ready = True
            self._idle.put_nowait(worker)
            log.info("worker ready", extra={"fields": {"service_ready": self.ready}})
        await worker.process.wait()
        worker.ready = False
        self._workers.discard(worker)
        return start

    async def _await_start(self, worker: Worker) -> Started | StartFailed:
        try:
            while True:
                message: Compiling | Started | StartFailed = (await worker.receive())[0]
                if not isinstance(message, Compiling):
                    return message
                if not self.compiling:
                    log.info("compiling kernels, which takes about a minute")
                worker.compiling = True
        except LOST:
            return StartFailed(await worker.ending())
        finally:
            worker.compiling = False

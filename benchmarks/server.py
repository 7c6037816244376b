"""A real `rrm serve` on a free loopback port, for benchmarks, tests and the demo."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

RRM = (sys.executable, "-m", "rrm_service")


@dataclass
class Server:
    url: str
    process: subprocess.Popen[bytes]
    log: Path
    startup_s: float

    def memory_mb(self, field: str = "VmRSS") -> list[float]:
        """Of the HTTP process, then each worker. `VmHWM` is the peak. Linux only."""
        texts = [Path(f"/proc/{pid}/status").read_text() for pid in self.process_ids()]
        return [int(text.split(f"{field}:")[1].split()[0]) * 1024 / 1e6 for text in texts]

    def process_ids(self) -> list[int]:
        pid = self.process.pid
        listings = Path(f"/proc/{pid}/task").glob("*/children")
        return [pid, *(int(child) for path in listings for child in path.read_text().split())]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def wait_until_ready(url: str, process: subprocess.Popen[bytes], timeout_s: float = 600) -> None:
    deadline = time.monotonic() + timeout_s
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            try:
                if client.get(f"{url}/readyz").status_code == 200:
                    return
            except httpx.TransportError:
                pass
            time.sleep(0.1)
    raise RuntimeError(f"{url} did not become ready")


@contextmanager
def serve(command: Sequence[str] = RRM, **variables: str) -> Iterator[Server]:
    port, started = free_port(), time.perf_counter()
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RRM_")}
    with tempfile.TemporaryDirectory() as folder:
        log, url = Path(folder, "log"), f"http://127.0.0.1:{port}"
        with log.open("wb") as stream:
            process = subprocess.Popen(
                [*command, "serve", "--port", str(port)],
                env=inherited | variables,
                stderr=stream,
                cwd=folder,
            )
        try:
            try:
                wait_until_ready(url, process)
            except RuntimeError as error:
                raise RuntimeError(f"{error}:\n{log.read_text()}") from None
            yield Server(url, process, log, time.perf_counter() - started)
        finally:
            process.terminate()
            process.wait(60)

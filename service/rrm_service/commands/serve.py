"""Run the HTTP service. Its settings are the RRM_* variables; flags override them."""

import argparse
import ipaddress
import math
import signal
import socket

from pydantic import ValidationError

from rrm_host import JOB_OCTETS, memory_limit_octets, usable_cores
from rrm_service.base.logs import configure_logs, log
from rrm_service.commands.errors import CommandError
from rrm_service.http.budget import divide_memory
from rrm_service.http.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", help="address to listen on (default 127.0.0.1)")
    parser.add_argument("--port", dest="listen_port", metavar="PORT", type=int, help="default 8000")
    parser.add_argument(
        "--workers",
        type=int,
        help="planning processes (default: one per core, within the CPU and memory limits)",
    )
    parser.add_argument(
        "--allow-unauthenticated",
        action="store_true",
        default=None,
        help="listen beyond loopback although RRM_API_TOKENS is not set",
    )
    parser.add_argument("--tls-certfile", metavar="FILE", help="serve HTTPS with this PEM chain")
    parser.add_argument("--tls-keyfile", metavar="FILE", help="its private key")


def run(arguments: argparse.Namespace) -> None:
    import uvicorn

    from rrm_service.http.server import server_config

    settings = _settings(arguments)
    check_exposure(settings)
    configure_logs(settings.log_level)
    config = server_config(settings)
    try:
        config.load()
    except OSError as error:
        raise CommandError(f"cannot load the TLS certificate or key: {error}") from None
    _log_capacity(settings)
    # uvicorn raises the signal again once it has drained, so a clean stop would look failed.
    signal.signal(signal.SIGTERM, lambda *_: None)
    uvicorn.Server(config).run()


def check_exposure(settings: Settings) -> None:
    if not (settings.tokens or settings.allow_unauthenticated or _is_loopback(settings.host)):
        raise CommandError(
            f"refusing to listen on {settings.host!r} with no access control: set RRM_API_TOKENS, "
            "or pass --allow-unauthenticated"
        )


def _log_capacity(settings: Settings) -> None:
    limit_octets = memory_limit_octets()
    budget = divide_memory(settings, limit_octets)
    fields = {
        "workers": settings.workers,
        "cores": usable_cores(),
        "memory_limit_octets": limit_octets if limit_octets < math.inf else None,
        "worker_memory_octets": budget.worker_octets,
        "room_octets": budget.room_octets,
    }
    log.info("starting workers", extra={"fields": fields})
    if budget.total_octets > limit_octets:
        log.warning(
            f"the workers and the HTTP process may take {budget.total_octets / 1e9:.2f} GB, which "
            "is above the memory limit, so one request could get the service killed; raise the "
            "limit, or lower RRM_WORKERS or RRM_WORKER_MEMORY_OCTETS"
        )
    if budget.worker_octets is not None and budget.worker_octets < JOB_OCTETS:
        log.warning(
            f"each worker has under {JOB_OCTETS / 1e9:g} GB of memory, "
            "so the largest requests may be refused"
        )


def _settings(arguments: argparse.Namespace) -> Settings:
    flags = {k: v for k, v in vars(arguments).items() if k in Settings.model_fields}
    try:
        settings = Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        faults = (f"RRM_{str(item['loc'][0]).upper()}: {item['msg']}" for item in error.errors())
        raise CommandError("; ".join(faults)) from None
    if settings.tls_keyfile and not settings.tls_certfile:
        raise CommandError("a TLS key needs its certificate: pass --tls-certfile")
    return settings


def _is_loopback(host: str) -> bool:
    try:
        addresses = [found[4][0] for found in socket.getaddrinfo(host, None)]
        return all(ipaddress.ip_address(address).is_loopback for address in addresses)
    except (OSError, ValueError):
        return False

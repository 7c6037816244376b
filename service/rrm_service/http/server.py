"""How uvicorn runs the service."""

import logging
import math

import uvicorn

from rrm_service.http.app import create_app
from rrm_service.http.settings import Settings

_UPGRADE_WARNINGS = ("Unsupported upgrade request", "No supported WebSocket library")


def server_config(settings: Settings) -> uvicorn.Config:
    logging.getLogger("uvicorn.error").addFilter(_is_worth_logging)
    return uvicorn.Config(
        create_app(settings),
        host=settings.host,
        port=settings.listen_port,
        ssl_certfile=settings.tls_certfile,
        ssl_keyfile=settings.tls_keyfile,
        # Left to itself, uvicorn takes whichever libraries happen to be installed. With httptools,
        # a request that offers an upgrade to HTTP/2 loses its body.
        http="h11",
        ws="none",
        loop="asyncio",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=math.ceil(settings.keep_alive_s),
        timeout_graceful_shutdown=int(settings.deadline_s + settings.body_timeout_s) + 1,
    )


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Java's client offers an upgrade with every request, and declining one is no fault."""
    return not record.getMessage().startswith(_UPGRADE_WARNINGS)

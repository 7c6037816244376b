"""The routes."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, RedirectResponse
from starlette.staticfiles import StaticFiles

from rrm_api.base import Health
from rrm_host import memory_limit_octets
from rrm_service.base.problems import Kind, ProblemError
from rrm_service.http.budget import divide_memory
from rrm_service.http.endpoint import Endpoint
from rrm_service.http.gate import Gate
from rrm_service.http.metrics import Metrics
from rrm_service.http.openapi import openapi_document
from rrm_service.http.responses import ProblemResponse
from rrm_service.http.room import Room
from rrm_service.http.settings import Settings
from rrm_service.operations.catalogue import OPERATIONS
from rrm_service.workers.pool import Pool

_READ = ["GET", "HEAD"]
_DOCS = Path(__file__).with_name("docs.html")
_NMS_PAGE = Path(__file__).with_name("nms.md")  # a link to the manual's page, which a wheel copies
_CONSOLE = Path(__file__).parent.parent / "console"
_CONSOLE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}


def create_app(settings: Settings) -> FastAPI:
    limit_octets = memory_limit_octets()
    worker_octets = divide_memory(settings, limit_octets).worker_octets
    pool = Pool(settings.workers, settings.queue_size, worker_octets)
    room, metrics = Room(settings, limit_octets), Metrics(pool, settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        pool.start()
        yield
        await pool.close()

    # It serves Swagger UI's files. Its own page has absolute links, which a sub-path breaks.
    app = FastAPIOffline(
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        exception_handlers={HTTPException: _no_route},
    )
    app.openapi = openapi_document  # type: ignore[method-assign]
    for operation in OPERATIONS.values():
        endpoint = Endpoint(operation, settings, pool, room, metrics)
        app.add_route(operation.path, endpoint.handle, methods=["POST"])

    @app.api_route("/healthz", methods=_READ, response_model=None)
    async def healthz() -> Health | Response:
        if pool.fault:
            return ProblemResponse(ProblemError(Kind.UNAVAILABLE, pool.fault))
        return Health(status="ok")

    @app.api_route("/readyz", methods=_READ, response_model=None)
    async def readyz() -> Health | Response:
        if pool.ready:
            return Health(status="ready")
        doing = "The kernels are being compiled." if pool.compiling else "The workers are starting."
        return ProblemResponse(ProblemError(Kind.UNAVAILABLE, pool.fault or doing))

    @app.api_route("/metrics", methods=_READ)
    async def render_metrics() -> Response:
        return Response(metrics.render(), media_type=CONTENT_TYPE_LATEST)

    @app.api_route("/", methods=_READ)
    async def console() -> Response:
        return FileResponse(_CONSOLE / "index.html", headers=_CONSOLE_HEADERS)

    @app.api_route("/docs", methods=_READ)
    async def docs() -> Response:
        return FileResponse(_DOCS, headers={"Cache-Control": "no-cache"})

    @app.api_route("/docs/nms.md", methods=_READ)
    async def nms_page() -> Response:
        return FileResponse(_NMS_PAGE, media_type="text/plain")

    @app.api_route("/docs/", methods=_READ)
    async def docs_with_a_slash() -> Response:
        return RedirectResponse("../docs")

    app.mount("/console", StaticFiles(directory=_CONSOLE))
    routes = {"/", "/docs", "/openapi.json", *openapi_document()["paths"]}
    app.add_middleware(Gate, tokens=settings.tokens, routes=routes, metrics=metrics)
    return app


async def _no_route(_: Request, error: HTTPException) -> Response:
    kind = Kind.METHOD_NOT_ALLOWED if error.status_code == 405 else Kind.NOT_FOUND
    problem = ProblemError(kind, "The routes and their methods are listed at /docs.")
    response = ProblemResponse(problem, body_unread=True)
    response.headers.update(error.headers or {})
    return response

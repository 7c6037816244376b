"""Run an operation in this process, or on a server."""

import argparse
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx
import msgspec
import orjson

from rrm_service.base.problems import Kind, ProblemError
from rrm_service.base.progress import Progress, showing, showing_engine
from rrm_service.commands.errors import CommandError
from rrm_service.commands.forms import in_columns, kind_of, with_user_tables
from rrm_service.operations.catalogue import COLUMN_TWIN, JSON, OPERATIONS
from rrm_service.operations.jobs import Job, run_job

_LABELS = {
    "create_plan": "Planning",
    "update_plan": "Updating",
    "create_evaluation": "Evaluating",
    "find_headroom": "Quoting",
    "decode_telecommands": "Decoding",
    "import_users": "Importing",
    "convert_to_columns": "Converting",
    "convert_from_columns": "Converting",
}
_PIECE_OCTETS = 2**20
_WAITING = "waiting for the server"
_TRANSFER = {
    "http11.send_request_body.started": "sending the request",
    "http11.receive_response_headers.started": _WAITING,
    "http11.receive_response_body.started": "receiving the answer",
}
_ASK_EVERY_S = 1.5
_TRIES_WHILE_BUSY, _LONGEST_PAUSE_S = 20, 30


def add_server(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--url", help="use this server, with the token in RRM_TOKEN if it needs one"
    )


def call(
    url: str | None, operation_id: str, request: dict[str, Any], columns: bool = False
) -> bytes:
    """With `columns`, or a plan in column form, it goes to the operation's twin."""
    if columns or in_columns(request.get("plan", request.get("previous_plan"))):
        operation_id, request = operation_id + COLUMN_TWIN, with_user_tables(request)
    try:
        body = orjson.dumps(request)
    except orjson.JSONEncodeError as error:
        raise CommandError(f"the request cannot be written as JSON: {error}") from None
    return send(url, operation_id, body, JSON)


def converted(url: str | None, document: dict[str, Any], columns: bool) -> bytes:
    """A request, a plan or an evaluation in the column form, or else in the object form."""
    if in_columns(document) == columns:
        return orjson.dumps(document)
    kind = kind_of(document)
    operation_id = "convert_to_columns" if columns else "convert_from_columns"
    answer = send(url, operation_id, orjson.dumps({kind: document}), JSON)
    return bytes(msgspec.json.decode(answer, type=dict[str, msgspec.Raw])[kind])


def send(url: str | None, operation_id: str, body: bytes, content_type: str) -> bytes:
    label = _LABELS.get(OPERATIONS[operation_id].function, "Exporting")
    if url is None:
        with showing_engine(label):
            return run_job(Job(operation_id, content_type), body)
    headers = _headers(content_type)
    with _expecting_answer(url), showing(label) as progress:
        response = _post(url.rstrip("/"), OPERATIONS[operation_id].path, body, headers, progress)
        return _content(url, response)


@contextmanager
def connection(url: str | None) -> Iterator[Callable[[str, bytes], bytes]]:
    """For many calls in JSON, with no progress of their own. A refusal raises ProblemError."""
    if url is None:
        yield lambda operation_id, body: run_job(Job(operation_id), body)
        return
    headers = _headers(JSON)

    def ask(operation_id: str, body: bytes) -> bytes:
        address = url.rstrip("/") + OPERATIONS[operation_id].path
        with _expecting_answer(url):
            response = _post_when_free(client, address, body, headers)
        if response.status_code == httpx.codes.UNPROCESSABLE_ENTITY:
            raise ProblemError(Kind.INVALID_REQUEST, _detail(response))
        return _content(url, response)

    with _client(url) as client:
        yield ask


def _post_when_free(
    client: httpx.Client, url: str, body: bytes, headers: dict[bytes, bytes]
) -> httpx.Response:
    """A long run should outlast a busy moment of the server's."""
    response = post_in_pieces(client, url, body, headers)
    for _ in range(_TRIES_WHILE_BUSY):
        if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
            break
        advised_s = response.headers.get("Retry-After", "")
        time.sleep(min(int(advised_s), _LONGEST_PAUSE_S) if advised_s.isdecimal() else 1)
        response = post_in_pieces(client, url, body, headers)
    return response


def _headers(content_type: str) -> dict[bytes, bytes]:
    headers = {b"Content-Type": content_type.encode()}
    if token := os.environ.get("RRM_TOKEN", "").strip():
        if not token.isprintable():
            raise CommandError("RRM_TOKEN must be one line of text")
        headers[b"Authorization"] = f"Bearer {token}".encode()
    return headers


@contextmanager
def _expecting_answer(url: str) -> Iterator[None]:
    try:
        yield
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise CommandError(f"no answer from {url}: {error}") from None


def _post(
    url: str, path: str, body: bytes, headers: dict[bytes, bytes], progress: Progress
) -> httpx.Response:
    def trace(event: str, _: object) -> None:
        progress.stage = _TRANSFER.get(event, progress.stage)

    progress.stage, answered = "connecting", threading.Event()
    threading.Thread(target=_explain_wait, args=(url, progress, answered), daemon=True).start()
    try:
        with _client(url) as client:
            return post_in_pieces(client, url + path, body, headers, extensions={"trace": trace})
    finally:
        answered.set()


def post_in_pieces(
    client: httpx.Client, url: str, body: bytes, headers: Any = None, **options: Any
) -> httpx.Response:
    """Given a body whole, httpx copies what is left after each send: seconds, for a large plan."""
    pieces = (body[at : at + _PIECE_OCTETS] for at in range(0, len(body), _PIECE_OCTETS))
    headers = httpx.Headers(headers)
    headers["Content-Length"] = str(len(body))
    return client.post(url, content=pieces, headers=headers, **options)


def _explain_wait(url: str, progress: Progress, answered: threading.Event) -> None:
    """A server that has just been installed holds requests until it has compiled."""
    while not answered.wait(_ASK_EVERY_S):
        reason = None
        with suppress(httpx.HTTPError, ValueError, KeyError, TypeError), _client(url) as client:
            reason = client.get(f"{url}/readyz").json()["detail"]
        if progress.stage.startswith(_WAITING):
            progress.stage = f"{_WAITING}. {reason}" if reason else _WAITING
        if not reason:
            return


def _client(url: str) -> httpx.Client:
    return httpx.Client(
        timeout=httpx.Timeout(900, connect=10),
        # A proxy from the environment could not reach this machine's own service.
        trust_env=not url.startswith(("http://127.0.0.1:", "http://localhost:")),
    )


def _content(url: str, response: httpx.Response) -> bytes:
    if response.status_code == httpx.codes.OK:
        return response.content
    if response.status_code == httpx.codes.UNAUTHORIZED:
        raise CommandError(f"{url} needs a valid token; put one in RRM_TOKEN")
    raise CommandError(f"{_detail(response)} (HTTP {response.status_code})")


def _detail(response: httpx.Response) -> str:
    try:
        return str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return response.reason_phrase

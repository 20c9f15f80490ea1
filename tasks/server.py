"""The Prefect server that `serve` starts, as a process of its own."""

import ipaddress
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import httpx
import psutil
from prefect.settings import get_current_settings
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import Receive, Scope, Send

from ..pipelines.core.errors import InputError, ResourceError
from ..pipelines.core.imports import importing
from .processes import terminate, tie_to_this_process, untie

PASSWORD_VARIABLE = "PREFECT_SERVER_API_AUTH_STRING"
_START_SECONDS = 180


def server_password(host: str) -> str | None:
    """Return the API's "user:password", or None if it has none.

    Whoever reaches the API can run code here, so only loopback may go without one.
    """
    secret = get_current_settings().server.api.auth_string
    if secret is None and _is_loopback(host):
        return None
    if secret is None or not secret.get_secret_value().partition(":")[2]:
        raise InputError(
            f"Serving on {host} needs a password: whoever reaches Prefect can run code on this "
            f'machine. Set {PASSWORD_VARIABLE} to "user:password".'
        )
    return secret.get_secret_value()


@contextmanager
def running_server(host: str, port: int) -> Iterator[tuple[str, psutil.Popen]]:
    """Run the server, and yield its address as seen from this machine, and its process."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error.strerror}). Choose another with "
            "--port, or register with a server that runs already through `backstock deploy`."
        ) from None
    settings = get_current_settings()
    environment = {"PREFECT_UI_STATIC_DIRECTORY": str(settings.home / "ui")} | dict(os.environ)
    environment |= settings.to_environment_variables(exclude_unset=True)
    environment |= {"PREFECT_SERVER_UI_API_URL": "/api", "PREFECT__SERVER_FINAL": "1"}
    command = [sys.executable, "-P", "-m", __name__, host, str(port)]
    # In a session of its own, so that it outlasts Ctrl-C until the runs have been told to stop.
    server = psutil.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, start_new_session=True
    )
    tie_to_this_process(server.pid)
    try:
        address = _local_address(host, port)
        _wait_until_healthy(address, server)
        yield address, server
    finally:
        terminate([server])
        untie(server.pid)


def _local_address(host: str, port: int) -> str:
    """Return the URL by which this machine reaches a server that listens on `host`."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    if ":" in host:
        host = f"[{host}]"
    return f"http://{host}:{port}"


def _wait_until_healthy(address: str, server: psutil.Popen) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(httpx.HTTPError):
            if httpx.get(f"{address}/api/health", trust_env=False).is_success:
                return
        time.sleep(0.2)
    raise ResourceError("Prefect's server did not start. Its own message, if any, is above.")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class _SameOriginOnly:
    """ASGI middleware that refuses other origins, and host names that are not loopback.

    Without a password, any web page that is open on this machine could otherwise call the API:
    from its own origin, or under its own name pointed at loopback.
    """

    def __init__(self, app: Any) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            headers = Headers(scope=scope)
            host = headers.get("host", "")
            origin = urlsplit(headers.get("origin", f"//{host}")).netloc
            if origin != host or not _is_loopback(urlsplit(f"//{host}").hostname or ""):
                refusal = PlainTextResponse(f"Set {PASSWORD_VARIABLE} to allow other origins.", 403)
                return await refusal(scope, receive, send)
        return await self.app(scope, receive, send)


def guarded(app: Any, host: str) -> Any:
    """Return Prefect's app, closed to web pages unless it has a password."""
    return app if server_password(host) else _SameOriginOnly(app)


def _main(host: str, port: int) -> None:
    with importing():
        import uvicorn
        from prefect.server.api.server import create_app

    uvicorn.run(
        guarded(create_app(final=True), host),
        host=host,
        port=port,
        log_level="error",
        timeout_graceful_shutdown=3,
    )


if __name__ == "__main__":
    _main(host=sys.argv[1], port=int(sys.argv[2]))

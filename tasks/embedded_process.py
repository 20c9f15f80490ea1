"""The process of the embedded Prefect server.

Once it answers, it writes the API's address to standard output. A line on standard input, or the
end of that input, stops it.
"""

import asyncio
import os
import socket
import threading
import time
from typing import Any

from ..pipelines.core.imports import importing

_LOOPBACK = "127.0.0.1"
_POLL_SECONDS = 0.01
_STOP_SECONDS = 5
_started: list[Any] = []
"""The server, once it has something to save before it stops."""


def _stop_when_told() -> None:
    os.read(0, 1)
    for server in _started:
        server.should_exit = True
        time.sleep(_STOP_SECONDS)
    os._exit(0)


async def _serve(announcements: int) -> None:
    with importing():
        import httpx
        import uvicorn
        from prefect.server.api.server import create_app
        from prefect.settings import get_current_settings

        from .server import guarded

        app = guarded(create_app(ephemeral=True), _LOOPBACK)
        listener = socket.create_server((_LOOPBACK, 0))
        # Accepted connections inherit this. Without it each answer waits 40 ms for an ACK.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        base_path = get_current_settings().server.api.base_path or "/api"
        api_url = f"http://{_LOOPBACK}:{listener.getsockname()[1]}{base_path}"
        server = uvicorn.Server(uvicorn.Config(app, lifespan="on", log_level="error"))
        serving = asyncio.create_task(server.serve([listener]))
        while not server.started:
            if serving.done():
                return await serving
            await asyncio.sleep(_POLL_SECONDS)
        _started.append(server)
        # The first request builds the routes. Make it while the flow is still being imported.
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            await client.get(f"{api_url}/admin/version")
    os.write(announcements, f"{api_url}\n".encode())
    await serving
    os._exit(0)  # All is saved, and the interpreter would take a second to take itself apart.


def _main() -> None:
    threading.Thread(target=_stop_when_told, daemon=True).start()
    announcements = os.dup(1)
    os.dup2(2, 1)  # Whatever else is printed must not be taken for the address.
    asyncio.run(_serve(announcements))


if __name__ == "__main__":
    _main()

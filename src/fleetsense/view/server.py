"""The dashboard's web server, on a thread of its own."""

import asyncio
import hmac
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any
from urllib.parse import urlsplit

from aiohttp import web

from fleetsense.core.errors import FleetError, InputError
from fleetsense.view.address import TOKEN_VARIABLE, Address, is_loopback
from fleetsense.view.pages import asset, render

Command = Callable[[dict[str, Any]], str]
"""Says what came of it, or raises `FleetError` or `ValueError`. It may block."""
Document = Callable[[str], bytes | None]
"""The content for a name, whose ending gives its type, or None. It may block."""
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

_PUBLIC = ("/", "/view.js", "/dashboard.js")
"""These hold nothing of the fleet."""
_TYPES = {"png": "image/png", "csv": "text/csv"}
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Dashboard:
    """Serves the page, the stream of frames, and the operator's commands."""

    def __init__(
        self,
        address: Address,
        scene: dict[str, Any],
        frame: Callable[[], dict[str, Any]],
        commands: Mapping[str, Command],
        documents: Mapping[str, Document] = MappingProxyType({}),
        metrics: Callable[[], bytes] | None = None,
    ) -> None:
        """If the port is taken, it uses a free one; see `url`."""
        self._address, self._scene, self._frame, self._commands = address, scene, frame, commands
        self._session = secrets.token_hex(4)
        listener = _listen(address)
        host = f"[{address.host}]" if ":" in address.host else address.host
        self.url = f"http://{host}:{listener.getsockname()[1]}/"
        application = web.Application(middlewares=[self._guard])
        application.router.add_post("/command/{name}", self._command)
        for path in (*_PUBLIC, "/scene", "/state"):
            application.router.add_get(path, self._get)
        for folder, document in documents.items():
            application.router.add_get(f"/{folder}/{{name}}", partial(_fetch, document))
        if metrics is not None:
            application.router.add_get("/metrics", partial(_scrape, metrics))
        self._loop = asyncio.new_event_loop()
        self._runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.5)
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(listener), self._loop).result()

    def close(self) -> None:
        if self._loop.is_closed():
            return
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start(self, listener: socket.socket) -> None:
        await self._runner.setup()
        await web.SockSite(self._runner, listener).start()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        token = self._address.token
        # Another site can point a name of its own at this computer.
        if not token and not is_loopback(urlsplit(f"//{request.host}").hostname or ""):
            raise web.HTTPForbidden(text="Open the dashboard by its loopback address.")
        origin = request.headers.get("Origin")
        if origin is not None and origin.partition("://")[2] != request.host:
            raise web.HTTPForbidden(text="Pages of other sites may not use the dashboard.")
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if (
            token
            and request.path not in _PUBLIC
            and not hmac.compare_digest(given, f"Bearer {token}".encode())
        ):
            raise web.HTTPUnauthorized(
                text=f"Add #token= and the fleet's {TOKEN_VARIABLE} to the address, and reload."
                if request.path != "/metrics"
                else f"Send the fleet's {TOKEN_VARIABLE} as 'Authorization: Bearer TOKEN'."
            )
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

    async def _get(self, request: web.Request) -> web.Response:
        if request.path == "/state":
            return web.json_response(self._frame() | {"session": self._session})
        if request.path == "/scene":
            return web.json_response(self._scene)
        if request.path == "/":
            return web.Response(text=render("dashboard.html.jinja"), content_type="text/html")
        return web.Response(text=asset(request.path[1:]), content_type="text/javascript")

    async def _command(self, request: web.Request) -> web.Response:
        command = self._commands.get(request.match_info["name"])
        if command is None:
            raise web.HTTPNotFound(text="There is no such command.")
        # A form on another site cannot send this type.
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="Commands are sent as application/json.")
        try:
            text = await asyncio.to_thread(command, dict(await request.json()))
        except FleetError as error:
            raise web.HTTPConflict(text=str(error)) from error
        except KeyError as error:
            raise web.HTTPBadRequest(text=f"The command lacks {error}.") from error
        except (ValueError, TypeError, OverflowError) as error:
            raise web.HTTPBadRequest(text=f"That cannot be done: {error}.") from error
        return web.json_response({"text": text})


async def _fetch(document: Document, request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if (content := await asyncio.to_thread(document, name)) is None:
        raise web.HTTPNotFound(text="The dashboard holds no such thing.")
    kind = _TYPES.get(name.rpartition(".")[2], "application/json")
    return web.Response(body=content, content_type=kind)


async def _scrape(metrics: Callable[[], bytes], request: web.Request) -> web.Response:
    try:
        page = await asyncio.to_thread(metrics)
    except FleetError as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from error
    return web.Response(body=page, headers={"Content-Type": _METRICS_TYPE})


def _listen(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    for port in (address.port, 0):
        try:
            return socket.create_server((address.host, port), family=family)
        except OSError as error:
            failure = error
    raise InputError(
        f"dashboard: cannot listen on {address.host} ({failure.strerror}); name another"
    )

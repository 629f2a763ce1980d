"""Sending the browser's scripts compressed. Streamlit sends them as they are."""

import asyncio
import gzip
import re
from collections import defaultdict

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# These files' names change with their content, so one packed copy serves for good.
_FIXED = re.compile(r".*/(static/(js|css)|corrreg/assets/\w+)/[\w.-]+\.(js|css)")
_MOST_BYTES_KEPT = 32 * 2**20


class CompressScripts:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._packed: dict[str, tuple[Message, bytes]] = {}
        self._packing: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_script = scope.get("method") == "GET" and _FIXED.fullmatch(path := scope["path"])
        if not is_script or "gzip" not in Headers(scope=scope).get("accept-encoding", ""):
            return await self.app(scope, receive, send)
        # A class arrives together, and all wait for the one copy.
        async with self._packing[path]:
            try:
                start, body = self._packed.get(path) or await self._pack(scope, receive)
            finally:
                self._packing.pop(path, None)
        await send({**start, "headers": list(start["headers"])})
        return await send({"type": "http.response.body", "body": body})

    async def _pack(self, scope: Scope, receive: Receive) -> tuple[Message, bytes]:
        messages: list[Message] = []

        async def collect(message: Message) -> None:
            messages.append(message)

        # With no headers the request is for the whole file, as it is.
        await self.app({**scope, "headers": [], "extensions": {}}, receive, collect)
        start, body = messages[0], b"".join(message.get("body", b"") for message in messages[1:])
        if start["status"] == 200:
            body = await asyncio.to_thread(gzip.compress, body, 7)
            MutableHeaders(scope=start).update(
                {
                    "content-encoding": "gzip",
                    "content-length": str(len(body)),
                    "vary": "Accept-Encoding",
                }
            )
            if sum(len(kept) for _, kept in self._packed.values()) + len(body) < _MOST_BYTES_KEPT:
                self._packed[scope["path"]] = start, body
        return start, body

"""The web application: Streamlit, with CorrReg's own routes beside it."""

import gc
import socket
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.middleware import Middleware
from starlette.routing import BaseRoute
from threadpoolctl import threadpool_limits

from corrreg_core.ui.serving import internals, janitor, turns
from corrreg_core.ui.serving.compression import CompressScripts
from corrreg_core.ui.serving.routes import ROUTES
from corrreg_core.ui.serving.visitors import GiveCookie

SHELL = Path(__file__).with_name("shell.py")


def _open_sockets() -> list[socket.socket]:
    """The process's own TCP sockets. Streamlit binds one, and does not hand it over."""
    found = (each for each in gc.get_objects() if type(each) is socket.socket)
    inet = (socket.AF_INET, socket.AF_INET6)
    return [
        each
        for each in found
        if each.fileno() >= 0 and each.family in inet and each.type == socket.SOCK_STREAM
    ]


@asynccontextmanager
async def _serving(_: st.App) -> AsyncIterator[None]:
    internals.check()
    internals.keep_uploads_in_memory()
    # Visitors take turns, and idle BLAS threads would spin on the core that they need.
    threadpool_limits(1, user_api="blas")
    # A request that gives up the interpreter for a moment should not wait 5 ms to get it back.
    sys.setswitchinterval(0.001)
    # Connections inherit this. Without it, a reply's body waits 40 ms behind its headers.
    for each in _open_sockets():
        each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # The libraries' objects live for ever, so the collector need not walk them again.
    gc.freeze()
    turns.start()
    grace = float(st.get_option("server.disconnectedSessionTTL"))
    janitor.start(internals.is_connected, internals.release_session, grace)
    yield


def parts(more_routes: Sequence[BaseRoute] = ()) -> dict[str, Any]:
    """What `st.App` takes after `SHELL`. That call must stand in the entry script."""
    middleware = [Middleware(CompressScripts), Middleware(GiveCookie)]
    return {"lifespan": _serving, "routes": [*ROUTES, *more_routes], "middleware": middleware}

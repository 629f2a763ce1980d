"""Freeing a visitor's data once they have left.

Streamlit drops an expired session only when another arrives, and never its pending downloads.
"""

import gc
import threading
import time
from functools import cache

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from corrreg_core.ui.session import Session

# Each visitor's session, and when they were last seen connected.
_visitors: dict[str, tuple[Session, float]] = {}


def watch(session: Session) -> None:
    if (context := get_script_run_ctx()) and runtime.exists():
        _visitors[context.session_id] = session, time.monotonic()
        _start()


@cache
def _start() -> None:
    server, grace = runtime.get_instance(), float(st.get_option("server.disconnectedSessionTTL"))

    def work() -> None:
        while True:
            time.sleep(max(grace / 8, 0.5))
            _sweep(server, grace)

    threading.Thread(target=work, name="janitor", daemon=True).start()


def _sweep(server: runtime.Runtime, grace: float) -> None:
    now, any_left = time.monotonic(), False
    for identity, (session, seen) in list(_visitors.items()):
        if server.is_active_session(identity):
            _visitors[identity] = session, now
        elif now - seen > grace:
            del _visitors[identity]
            session.forget_upload()
            server.uploaded_file_mgr.remove_session_files(identity)
            server.media_file_mgr.clear_session_refs(identity)
            any_left = True
    if any_left:
        # The first pass only marks a finished download for deletion.
        server.media_file_mgr.remove_orphaned_files()
        server.media_file_mgr.remove_orphaned_files()
        # A page's functions and its variables refer to each other, so only a collection frees them.
        gc.collect()

"""Every use of Streamlit's or Starlette's internals. `check` stops a server that lacks one."""

import streamlit as st
from starlette.formparsers import MultiPartParser
from streamlit import runtime
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from corrreg_core import limits

_NEEDED = (
    (MultiPartParser, "spool_max_size"),
    (runtime.Runtime, "is_active_session"),
    (runtime.Runtime, "uploaded_file_mgr"),
    (MemoryUploadedFileManager, "remove_file"),
    (MemoryUploadedFileManager, "remove_session_files"),
)


def check() -> None:
    if lost := [f"{owner.__name__}.{name}" for owner, name in _NEEDED if not hasattr(owner, name)]:
        raise RuntimeError(
            f"CorrReg needs {', '.join(lost)} to keep uploads private, and Streamlit "
            f"{st.__version__} or its Starlette lacks it; install the versions in requirements.txt."
        )


def keep_uploads_in_memory() -> None:
    # Starlette would spool any upload above 1 MB to a temporary file.
    MultiPartParser.spool_max_size = 2 * limits.FILE_BYTES


def session_id() -> str:
    context = get_script_run_ctx()
    assert context
    return context.session_id


def is_connected(session: str) -> bool:
    return runtime.get_instance().is_active_session(session)


def release_file(file_id: str) -> None:
    runtime.get_instance().uploaded_file_mgr.remove_file(session_id(), file_id)  # type: ignore[attr-defined]


def release_session(session: str) -> None:
    runtime.get_instance().uploaded_file_mgr.remove_session_files(session)

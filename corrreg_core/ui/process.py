"""Settings that concern the whole server process."""

import gc
import sys
from functools import cache

from starlette.formparsers import MultiPartParser
from threadpoolctl import threadpool_limits

from corrreg_core import limits


@cache
def prepare_process() -> None:
    # Starlette would spool any upload above 1 MB to a temporary file.
    MultiPartParser.spool_max_size = 2 * limits.FILE_BYTES
    # Visitors already run side by side, and idle BLAS threads spin on the cores they need.
    threadpool_limits(1, user_api="blas")
    # A rerun that gives up the interpreter for a moment should not wait 5 ms to get it back.
    sys.setswitchinterval(0.001)
    # The libraries' objects live for ever, so the collector need not walk them again.
    gc.freeze()

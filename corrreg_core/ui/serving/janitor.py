"""Freeing a visitor's data once they have left for good.

Streamlit drops an expired session only when another arrives.
"""

import gc
import logging
import threading
import time
from collections.abc import Callable

from corrreg_core.ui.serving import visitors

# What may be kept for visitors who are away. Past either limit, the longest absent go first.
MOST_ABSENT = 500
MOST_ABSENT_BYTES = 2**30


def start(
    is_connected: Callable[[str], bool], release: Callable[[str], None], grace: float
) -> None:
    def work() -> None:
        while True:
            time.sleep(min(max(grace / 8, 0.5), 15))
            try:
                sweep(is_connected, release, grace)
            except Exception:
                logging.getLogger(__name__).exception("A sweep failed; the next will try again.")

    threading.Thread(target=work, name="janitor", daemon=True).start()


def sweep(
    is_connected: Callable[[str], bool], release: Callable[[str], None], grace: float
) -> None:
    now, absent = time.monotonic(), []
    for presence in visitors.everyone():
        if is_connected(presence.session):
            presence.seen = now
        else:
            absent.append(presence)
    held, any_freed = 0, False
    for count, presence in enumerate(sorted(absent, key=lambda each: -each.seen), 1):
        size = presence.visit.uploaded_bytes
        held += size
        presence.visit.results.clear()
        if (
            now - presence.seen > grace
            or count > MOST_ABSENT
            or (size and held > MOST_ABSENT_BYTES)
        ):
            visitors.remove(presence.visit)
            release(presence.session)
            any_freed = True
    if any_freed:
        # A page's functions and its variables refer to each other, so only a collection frees them.
        gc.collect()

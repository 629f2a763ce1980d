"""Taking turns at the processor. Python's threads slow each other, so work runs one at a time."""

import itertools
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from queue import PriorityQueue

# Work is queued as if it had come this many seconds later, so that none waits for ever.
ANSWER, PICTURE, BATCH = 0.0, 3.0, 3.25
# Work that outlasts its turn goes on beside the next, so that one large table stops nobody.
_LONGEST_TURN = 0.15

_waiting: PriorityQueue[tuple[float, int, threading.Event, threading.Event]] = PriorityQueue()
_arrivals = itertools.count()


@cache
def start() -> None:
    def call_each() -> None:
        while True:
            _, _, called, done = _waiting.get()
            called.set()
            done.wait(_LONGEST_TURN)

    threading.Thread(target=call_each, name="turns", daemon=True).start()


class Turn:
    def __init__(self) -> None:
        self._done, self._began = threading.Event(), 0.0

    @property
    def has_run_out(self) -> bool:
        return time.monotonic() - self._began > _LONGEST_TURN

    def queue_again(self, patience: float = BATCH) -> None:
        """Long work calls this between its batches."""
        self.end()
        called, self._done = threading.Event(), threading.Event()
        _waiting.put((time.monotonic() + patience, next(_arrivals), called, self._done))
        called.wait()
        self._began = time.monotonic()

    def end(self) -> None:
        self._done.set()


@contextmanager
def turn(patience: float) -> Iterator[Turn]:
    start()
    mine = Turn()
    mine.queue_again(patience)
    try:
        yield mine
    finally:
        mine.end()

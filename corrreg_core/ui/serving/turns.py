"""Taking turns at the processor. Python's threads slow each other, so work runs one at a time."""

import itertools
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from queue import PriorityQueue

# Work is queued as if it had come this many seconds later, so that none waits for ever.
ANSWER, PICTURE, BATCH = 0.0, 3.0, 3.25
# Work that outlasts its turn goes on beside the next, so that one large table stops nobody.
_LONGEST_TURN = 0.15


@dataclass
class _Ticket:
    called: threading.Event = field(default_factory=threading.Event)
    done: threading.Event = field(default_factory=threading.Event)
    has_run_out: bool = False


_waiting: PriorityQueue[tuple[float, int, _Ticket]] = PriorityQueue()
_arrivals = itertools.count()


@cache
def start() -> None:
    def call_each() -> None:
        while True:
            *_, ticket = _waiting.get()
            ticket.called.set()
            # Only this thread keeps time: one that wakes late would think its turn still on.
            ticket.has_run_out = not ticket.done.wait(_LONGEST_TURN)

    threading.Thread(target=call_each, name="turns", daemon=True).start()


class Turn:
    def __init__(self) -> None:
        self._ticket = _Ticket()

    @property
    def has_run_out(self) -> bool:
        return self._ticket.has_run_out

    def queue_again(self, patience: float = BATCH) -> None:
        """Long work calls this between its batches."""
        self.end()
        self._ticket = _Ticket()
        _waiting.put((time.monotonic() + patience, next(_arrivals), self._ticket))
        self._ticket.called.wait()

    def end(self) -> None:
        self._ticket.done.set()


@contextmanager
def turn(patience: float) -> Iterator[Turn]:
    start()
    mine = Turn()
    mine.queue_again(patience)
    try:
        yield mine
    finally:
        mine.end()

"""A way for whoever starts a long fit to hear from it, with no argument passed down."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count

_listener: ContextVar[Callable[[], object] | None] = ContextVar("listener", default=None)


@contextmanager
def listening(callback: Callable[[int], object]) -> Iterator[None]:
    """Within this block, call `callback` with a running count before each step of a search.

    A step is one evaluation of a likelihood, so the callback must be quick. What it raises stops
    the fit and reaches the caller. Other threads are not heard.

    >>> import corrreg_core as cr
    >>> steps = []
    >>> with listening(steps.append):
    ...     fit = cr.gls("level ~ year", cr.example("lakehuron"), cr.AR1("year"))
    >>> steps[:3]
    [1, 2, 3]
    """
    steps = count(1)
    token = _listener.set(lambda: callback(next(steps)))
    try:
        yield
    finally:
        _listener.reset(token)


def report() -> None:
    """Tell the listener, if there is one, that a step is about to be taken."""
    if listener := _listener.get():
        listener()

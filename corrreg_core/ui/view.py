"""A place on a page. The same page code writes to the screen or to a report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from corrreg_core import limits
from corrreg_core.errors import CorrRegError
from corrreg_core.figures.chart import Chart, Span, padded
from corrreg_core.ui import markup
from corrreg_core.ui.settings import Settings, Value, number_in, one_among, some_among

Progress = Callable[[float], None]


class View(ABC):
    """Text given to a view stays text. Only widgets' labels are Markdown: keep users' text out."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def html(self, html: str) -> None: ...

    @abstractmethod
    def alert(self, text: str, *, is_error: bool = False) -> None: ...

    @abstractmethod
    def chart(self, chart: Chart, *, picks: str | None = None) -> None:
        """`picks` names the chart, if users may click or lasso its points."""

    @abstractmethod
    def columns(self, *shares: float) -> Sequence["View"]: ...

    @abstractmethod
    def section(self, title: str) -> "View | None":
        """A folded part of the page; None while it is shut, so that it costs nothing."""

    @abstractmethod
    def _control(
        self,
        name: str,
        default: Value,
        parse: Callable[[list[str]], Value],
        widget: str,
        label: str,
        **options: Any,
    ) -> Value: ...

    def button(self, label: str, action: Callable[[], None], **options: Any) -> None:
        """Nothing, unless the view is on screen."""
        return

    def slowly(self, work: Callable[[Progress], Value]) -> Value:
        """Run work that reports its progress."""
        return work(lambda _: None)

    def hold(self, name: object, span: Span) -> Span:
        """The range to draw an axis over."""
        return span

    def say(self, text: str) -> None:
        self.html(markup.block("text", text))

    def caption(self, text: str) -> None:
        self.html(markup.block("caption", text))

    def hint(self, text: str) -> None:
        """A caption about working the page, which a report leaves out."""
        self.caption(text)

    def heading(self, text: str) -> None:
        self.html(markup.block("heading", text, "h3"))

    def answer(self, headline: str, detail: str, *, tone: str = "plain") -> None:
        """`tone` is "plain", "good" or "bad"."""
        self.html(markup.answer(headline, detail, tone))

    def notes(self, *notes: Sequence[str]) -> None:
        if distinct := list(dict.fromkeys(note for group in notes for note in group)):
            self.alert(" ".join(distinct))

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        formats: markup.Formats | None = None,
        *,
        shown: pd.DataFrame | None = None,
    ) -> None:
        """`frame` downloads as `name`; the page has `shown` in its place, if that is given."""
        self.html(markup.table(frame if shown is None else shown, formats or {}))

    def strip(
        self, title: str, intervals: Sequence[markup.Interval], truth: float | None = None
    ) -> None:
        ends = [v for each in intervals for v in (each.lower, each.estimate, each.upper)]
        ends += [] if truth is None else [truth]
        span = self.hold(title, padded((float(np.nanmin(ends)), float(np.nanmax(ends)))))
        self.html(markup.strip(title, intervals, truth, span))

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Say here what is wrong with the input, and go on with the rest of the page."""
        try:
            yield
        except CorrRegError as error:
            self.alert(str(error), is_error=True)

    def slider(
        self,
        name: str,
        label: str,
        low: Value,
        high: Value,
        default: Value,
        step: Value | None = None,
        **options: Any,
    ) -> Value:
        return self._control(
            name,
            default,
            number_in(low, high),
            "slider",
            label,
            min_value=low,
            max_value=high,
            step=step,
            **options,
        )

    def steps(
        self, name: str, label: str, values: Sequence[Value], default: Value, **options: Any
    ) -> Value:
        return self._control(
            name, default, one_among(values), "select_slider", label, options=values, **options
        )

    def number(
        self, name: str, label: str, low: Value, high: Value, default: Value, **options: Any
    ) -> Value:
        return self._control(
            name,
            default,
            number_in(low, high),
            "number_input",
            label,
            min_value=low,
            max_value=high,
            **options,
        )

    def choice(
        self,
        name: str,
        label: str,
        choices: Mapping[Value, str] | Sequence[Value],
        default: Value | None = None,
        *,
        widget: str = "selectbox",
        **options: Any,
    ) -> Value:
        """`choices` are values, or map values to their labels.

        Without a default it is the first.
        """
        values = list(choices)
        first = default if default is not None and default in values else values[0]
        shown = choices.__getitem__ if isinstance(choices, Mapping) else str
        return self._control(
            name,
            first,
            one_among(values),
            widget,
            label,
            options=values,
            format_func=shown,
            **options,
        )

    def column(
        self,
        name: str,
        label: str,
        names: Sequence[str],
        blank: str,
        default: str | None = None,
        **options: Any,
    ) -> str | None:
        """One of the table's columns, or None for the choice called `blank`."""
        return (
            self.choice(
                name, label, {"": f"({blank})", **{n: n for n in names}}, default, **options
            )
            or None
        )

    def several(
        self,
        name: str,
        label: str,
        choices: Mapping[Value, str],
        default: Sequence[Value],
        **options: Any,
    ) -> list[Value]:
        values = list(choices)
        return self._control(
            name,
            list(default),
            some_among(values),
            "multiselect",
            label,
            options=values,
            format_func=choices.__getitem__,
            **options,
        )

    def switch(self, name: str, label: str, default: bool = False, **options: Any) -> bool:
        return self._control(name, default, one_among((True, False)), "checkbox", label, **options)

    def typed(
        self,
        name: str,
        label: str,
        default: str = "",
        *,
        check: Callable[[str], object] | None = None,
        **options: Any,
    ) -> str:
        """Typed text. If it came in a link and fails `check`, the default takes its place."""

        def parse(texts: list[str]) -> str:
            if name in self.settings.from_link:
                if len(texts[-1]) > limits.MODEL_CHARACTERS:
                    raise ValueError(name)
                if check and texts[-1]:
                    check(texts[-1])
            return texts[-1]

        return self._control(name, default, parse, "text_input", label, **options).strip()

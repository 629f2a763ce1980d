"""A view that writes to the browser."""

import threading
import time
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from corrreg_core.figures.chart import Chart, Span, padded
from corrreg_core.ui import markup
from corrreg_core.ui.session import Session
from corrreg_core.ui.settings import Settings, Value
from corrreg_core.ui.view import Progress, View

# Simulations take turns batch by batch, so together they never fill more than one core.
_SIMULATION_TURN = threading.Lock()
_ABSENT = object()


class Screen(View):
    def __init__(self, place: DeltaGenerator, settings: Settings, session: Session) -> None:
        super().__init__(settings)
        self.place, self.session = place, session

    def within(self, place: DeltaGenerator, settings: Settings | None = None) -> "Screen":
        return Screen(place, settings or self.settings, self.session)

    def html(self, html: str) -> None:
        self.place.html(html)

    def alert(self, text: str, *, is_error: bool = False) -> None:
        (self.place.error if is_error else self.place.info)(markup.as_markdown(text))

    def chart(self, chart: Chart, *, picks: str | None = None) -> None:
        spans = chart.spans
        if chart.holds_axes:
            name = (chart.x_title, chart.y_title, chart.height)
            x, y = (span and self.hold((name, axis), span) for axis, span in enumerate(spans))
            spans = x, y
        options: dict[str, Any] = {"key": self._fresh_key()}
        if picks:
            chart.layout["dragmode"] = "lasso"
            options = {"key": self.single_use_key(picks), "on_select": "rerun"}
        config = {"displayModeBar": False, "scrollZoom": False}
        description = (
            f"Chart of {chart.y_title or 'each method'} against {chart.x_title or 'each sample'}"
        )
        place = self.place.container(gap="xsmall")
        if chart.legend:
            place.html(markup.legend(chart.legend))
        place.plotly_chart(
            chart.figure(spans), config=config, height=chart.height, alt=description, **options
        )
        if chart.notes:
            self.within(place).caption(" ".join(chart.notes))

    def _fresh_key(self) -> str:
        """Two charts may be drawn alike, as before and after a weighting that changes nothing."""
        self.session.charts_drawn += 1
        return f"chart-{self.session.charts_drawn}"

    def single_use_key(self, name: str) -> str:
        return f"{name}-{self.session.versions.get(name, 0)}"

    def take(self, name: str, is_filled: Callable[[Any], object] = bool) -> Any:
        """What the user gave a single-use widget, which is then drawn afresh; or None."""
        given = st.session_state.get(self.single_use_key(name))
        if given is None or not is_filled(given):
            return None
        self.session.versions[name] = self.session.versions.get(name, 0) + 1
        return given

    def picked(self, name: str) -> list[int]:
        """The places of the points just clicked or lassoed in a chart."""
        event = self.take(name, lambda given: given["selection"]["points"])
        points = event["selection"]["points"] if event else []
        return sorted({p["customdata"] for p in points if isinstance(p.get("customdata"), int)})

    def columns(self, *shares: float) -> Sequence["Screen"]:
        return [self.within(column) for column in self.place.columns(shares, gap="medium")]

    def section(self, title: str) -> "Screen | None":
        folded = self.place.expander(
            title, key=f"{self.session.address}.{title}", on_change="rerun"
        )
        return self.within(folded) if folded.open else None

    def button(self, label: str, action: Callable[[], None], **options: Any) -> None:
        self.place.button(label, on_click=action, **options)

    def hold(self, name: object, span: Span) -> Span:
        """Keep an axis still while what it shows fits on it and is not lost in it."""
        key, (low, high) = (self.session.table, name), span
        held = self.session.spans.get(key)
        if held is None or low > high or (held[1] - held[0]) > 8 * (high - low):
            held = padded(span, 0.05)
        elif low < held[0] or high > held[1]:
            roomy = padded(span, 0.15)
            held = (roomy[0] if low < held[0] else held[0], roomy[1] if high > held[1] else held[1])
        self.session.spans[key] = held
        return held

    def slowly(self, work: Callable[[Progress], Value]) -> Value:
        slot, began = self.place.empty(), time.monotonic()
        has_turn = False

        def progress(done: float) -> None:
            nonlocal has_turn
            has_turn = False
            _SIMULATION_TURN.release()
            if time.monotonic() - began > 1:
                # Streamlit also takes this moment to stop work that a newer move has outdated.
                slot.progress(min(done, 1.0), "Simulating…")
            time.sleep(0.002)
            has_turn = _SIMULATION_TURN.acquire()

        has_turn = _SIMULATION_TURN.acquire()
        try:
            result = work(progress)
        finally:
            if has_turn:
                _SIMULATION_TURN.release()
        slot.empty()
        return result

    def _control(
        self,
        name: str,
        default: Value,
        parse: Callable[[list[str]], Value],
        widget: str,
        label: str,
        **options: Any,
    ) -> Value:
        key, value = self.synchronise(
            name, default, parse, [options.get(k) for k in ("options", "min_value", "max_value")]
        )
        getattr(self.place, widget)(label, key=key, **options)
        return value

    def synchronise(
        self, name: str, default: Value, parse: Callable[[list[str]], Value], shape: object = None
    ) -> tuple[str, Value]:
        """A widget's key and value: the user's if they have just changed it, else the setting's.

        This is no callback, because a newer rerun can cut a callback short and lose the change.
        """
        session = self.session
        table = "" if self.settings is session.general else session.table
        key = f"{name}-{zlib.crc32(repr((session.address, table, shape)).encode())}"
        held = st.session_state.get(key, _ABSENT)
        if held is not _ABSENT and held is not None and held != session.shown.get(key, held):
            self.settings.write(name, held, default)
        value = self.settings.read(name, default, parse)
        if held is _ABSENT or held != value:
            st.session_state[key] = value
        session.shown[key] = value
        return key, value

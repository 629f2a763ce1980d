"""A scatter plot whose points can be dragged, by mouse, finger or keyboard."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from corrreg_core.figures.chart import Span
from corrreg_core.figures.style import MARKED, ROWS, style_of
from corrreg_core.ui.catalog import ASSETS
from corrreg_core.ui.screen import Screen

MOST_DRAGGABLE_ROWS = 300
_SOURCES = {kind: (ASSETS / f"drag.{kind}").read_text("utf-8") for kind in ("js", "css")}
Moves = dict[int, tuple[float, float]]


def _parse(texts: list[str]) -> Moves:
    moves = {int(row): (float(x), float(y)) for row, x, y in (text.split("_") for text in texts)}
    if not all(math.isfinite(v) and abs(v) < 1e30 for point in moves.values() for v in point):
        raise ValueError(texts)
    return moves


@dataclass
class Dragging:
    """The moves made so far, by row number. They are a setting, so a link carries them."""

    view: Screen
    rows: int
    moves: Moves = field(init=False)

    def __post_init__(self) -> None:
        settings, session = self.view.settings, self.view.session
        given = (st.session_state.get(self._key) or {}).get("released")
        if given and given != session.shown.get(self._key):
            session.shown[self._key] = given
            points = self._stored() | _parse(given["moves"])
            settings.write("moved", [f"{row}_{x!r}_{y!r}" for row, (x, y) in points.items()])
        self.moves = {row: at for row, at in self._stored().items() if 1 <= row <= self.rows}

    def _stored(self) -> Moves:
        return self.view.settings.read("moved", Moves(), _parse)

    @property
    def _key(self) -> str:
        return f"drag-{self.view.session.address}"

    def apply(self, frame: pd.DataFrame, x: str, y: str) -> pd.DataFrame:
        if not self.moves:
            return frame
        moved = frame.astype({x: float, y: float})
        moved.loc[frame.index[np.array(list(self.moves)) - 1], [x, y]] = list(self.moves.values())
        return moved

    def reset(self) -> None:
        self.view.settings.write("moved", None)

    def draw(
        self,
        view: Screen,
        points: pd.DataFrame,
        spans: tuple[Span, Span],
        lines: Mapping[str, tuple[float, float]],
        *,
        live: str,
        height: int,
    ) -> None:
        """`points` has x and y in its first two columns, and `number` and `marked`.

        `lines` holds intercepts and slopes; the browser refits the `live` one during a drag.
        """
        data: dict[str, Any] = {
            "points": [
                {"x": x, "y": y, "row": row, "label": str(label), "marked": marked}
                for label, (x, y, row, marked) in zip(
                    points.index, points.to_numpy(dtype=object).tolist(), strict=True
                )
            ],
            "titles": points.columns[:2].tolist(),
            "spans": spans,
            "lines": [
                {
                    "name": name,
                    "intercept": a,
                    "slope": b,
                    "colour": style_of(name).colour,
                    "dash": style_of(name).dash,
                    "live": name == live,
                }
                for name, (a, b) in lines.items()
            ],
            "colours": {"plain": ROWS.colour, "marked": MARKED.colour},
            "height": height,
        }
        # Registering is idempotent, and must happen under the runtime that serves the page.
        component = st.components.v2.component(
            "corrreg_drag", js=_SOURCES["js"], css=_SOURCES["css"]
        )
        with view.place:
            component(key=self._key, data=data, on_released_change=lambda: None)

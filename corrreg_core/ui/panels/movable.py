"""Dragging the points of a straight-line model on a method page."""

from dataclasses import replace

import numpy as np

import corrreg_core as cr
from corrreg_core.arrays import Flags
from corrreg_core.figures.chart import padded
from corrreg_core.formatting import number
from corrreg_core.formulas.formula import parse_formula
from corrreg_core.models.fit import Fit
from corrreg_core.simulation.influence import ALL_ROWS
from corrreg_core.ui.drag import MOST_DRAGGABLE_ROWS, Dragging
from corrreg_core.ui.model_picker import numeric_names
from corrreg_core.ui.page import Page
from corrreg_core.ui.panels.leverage import describe_row
from corrreg_core.ui.screen import Screen
from corrreg_core.ui.view import View


class Movable:
    """Offers dragging where the model is y ~ x by OLS, and puts the moves into the page's data."""

    def __init__(self, page: Page, *, is_plain: bool) -> None:
        self.page, self.original, self.dragging = page, page.data, None
        data, side = page.data, page.side
        model = parse_formula(data.formula, data.names)
        self.names = [*(part.label for part in model.variables), model.response.label]
        is_line = model.has_intercept and len(self.names) == 2 and not model.offsets
        suits = (
            is_plain
            and is_line
            and set(self.names) <= set(numeric_names(data.frame))
            and len(data.frame) <= MOST_DRAGGABLE_ROWS
        )
        tip = (
            f"For a straight line by OLS, with one predictor and up to {MOST_DRAGGABLE_ROWS} rows."
        )
        if side.switch("drag", "Drag the points", disabled=not suits, help=tip) and suits:
            self.dragging = Dragging(side, len(data.frame))
            moves = tuple(self.dragging.moves.items())
            page.data = replace(
                data, frame=self.dragging.apply(data.frame, *self.names), token=(data.token, moves)
            )

    def draw(self, view: View, fit: Fit, selected: Flags) -> bool:
        """Returns whether it drew."""
        if self.dragging is None or not isinstance(view, Screen):
            return False
        data, index = self.page.data, fit.design.index
        resistant = cr.robust(data.formula, data.frame, "mm")
        points = data.frame.loc[index, self.names].astype(float)
        points.insert(2, "number", data.numbers_of(index), allow_duplicates=True)
        points.insert(3, "marked", selected, allow_duplicates=True)
        start = self.original.frame.loc[index, self.names].to_numpy(dtype=float)
        roomy = np.array([padded((column.min(), column.max()), 0.25) for column in start.T]).T
        everything = np.vstack([roomy, points.iloc[:, :2]])
        x, y = ((float(column.min()), float(column.max())) for column in everything.T)
        lines = {ALL_ROWS: tuple(fit.params), "MM": tuple(resistant.params)}
        self.dragging.draw(view, points, (x, y), lines, live=ALL_ROWS, height=340)
        moved = [
            row for row in data.frame.index[[n - 1 for n in self.dragging.moves]] if row in index
        ]
        said = (
            describe_row(fit, moved[-1])
            if moved
            else "Drag a point, or Tab to the chart and use the arrows, N and P."
        )
        view.caption(f"{said} The robust MM fit has slope {number(resistant.params.iloc[1], 3)}.")
        if moved:
            view.button("Put the points back", self.dragging.reset)
        return True

    def code(self) -> list[str]:
        if self.dragging is None or not self.dragging.moves:
            return []
        moves = self.dragging.moves
        return [
            f"data = data.astype(dict.fromkeys({self.names!r}, float))",
            f"data.loc[{list(moves)!r}, {self.names!r}] = {list(moves.values())!r}  # the dragged "
            "points",
        ]

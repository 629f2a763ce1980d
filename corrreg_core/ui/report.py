"""A view that collects a page into a self-contained HTML report and a set of tables."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import pandas as pd
from plotly.offline import get_plotlyjs

from corrreg_core.figures.chart import Chart
from corrreg_core.ui import markup
from corrreg_core.ui.catalog import ASSETS
from corrreg_core.ui.settings import Settings, Value
from corrreg_core.ui.view import View

_GRID = {"gridcolor": "#E3E7ED", "linecolor": "#E3E7ED"}


class Report(View):
    """Controls are not drawn; each gives the value it has on screen. Columns stack, for print."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.parts: list[str | Chart | Report] = []
        self.tables: dict[str, pd.DataFrame] = {}

    def html(self, html: str) -> None:
        self.parts.append(html)

    def hint(self, text: str) -> None:
        return

    def alert(self, text: str, *, is_error: bool = False) -> None:
        self.html(markup.block("alert", text))

    def chart(self, chart: Chart, *, picks: str | None = None) -> None:
        self.parts += [chart, *(markup.block("caption", note) for note in chart.notes)]

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        formats: markup.Formats | None = None,
        *,
        shown: pd.DataFrame | None = None,
    ) -> None:
        self.tables[name] = frame
        super().table(name, frame, formats, shown=shown)

    def columns(self, *shares: float) -> Sequence["Report"]:
        children = [Report(self.settings) for _ in shares]
        for child in children:
            child.tables = self.tables
        self.parts += children
        return children

    def section(self, title: str) -> "Report":
        self.heading(title)
        return self

    def _control(
        self,
        name: str,
        default: Value,
        parse: Callable[[list[str]], Value],
        widget: str,
        label: str,
        **options: Any,
    ) -> Value:
        return self.settings.read(name, default, parse)

    def body(self) -> str:
        return "\n".join(
            part
            if isinstance(part, str)
            else part.body()
            if isinstance(part, Report)
            else _drawn(part)
            for part in self.parts
        )

    def document(self, title: str) -> str:
        style = (ASSETS / "report.css").read_text("utf-8")
        return (
            '<!doctype html><html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<title>{escape(title)} · CorrReg</title><link rel="icon" href="data:,">'
            f"{markup.STYLE}<style>{style}</style><script>{get_plotlyjs()}</script></head>"
            f"<body><h1>{escape(title)}</h1>{self.body()}</body></html>"
        )


def _drawn(chart: Chart) -> str:
    chart.layout["template"] = {"layout": {"xaxis": _GRID, "yaxis": _GRID}}
    config = {"displayModeBar": False}
    drawn = chart.figure().to_html(
        config=config,
        include_plotlyjs=False,
        full_html=False,
        validate=False,
        default_height=chart.height,
    )
    return f"<figure>{markup.legend(chart.legend)}{drawn}</figure>"

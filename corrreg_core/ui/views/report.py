"""A view as one HTML file that opens offline and prints."""

from html import escape

from corrreg_core.ui.catalog import ASSETS, PLOTLY
from corrreg_core.ui.views import markup
from corrreg_core.ui.views.blocks import Area
from corrreg_core.ui.views.view import View

_DRAW = """document.querySelectorAll(".cr-plot").forEach((place, k) =>
  Plotly.newPlot(place, figures[k].data, figures[k].layout, { displayModeBar: false }));"""


def document(title: str, view: View) -> str:
    blocks = Area.of("report", view.nodes).blocks
    # Nothing in a string may close the script that holds it.
    figures = b",".join(plot for block in blocks for plot in block.plots).replace(b"<", b"\\u003c")
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<title>{escape(title)} · CorrReg</title><link rel="icon" href="data:,">'
        f"{markup.style('report')}<script>{PLOTLY.read_text('utf-8')}</script></head>"
        f"<body><h1>{escape(title)}</h1>{''.join(block.html for block in blocks)}"
        f"<script>const figures = [{figures.decode()}];\n{_DRAW}</script>"
        f'<script type="module">{(ASSETS / "saving.js").read_text("utf-8")}</script></body></html>'
    )

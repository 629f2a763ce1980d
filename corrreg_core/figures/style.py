"""One colour and line style for each role, everywhere.

The colours are Okabe and Ito's colour-blind-safe set, adjusted to read on light and dark grounds.
"""

import html
from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    colour: str
    dash: str = "solid"
    symbol: str = "circle"

    def faded(self, opacity: float) -> str:
        red, green, blue = (int(self.colour[at : at + 2], 16) for at in (1, 3, 5))
        return f"rgba({red},{green},{blue},{opacity})"


NAIVE = Style("#DD5F12", "dash", "square")
REMEDY = Style("#1B82C9")
TRUTH = Style("#8A8F98", "dot", "star")
THIRD = Style("#0A9F76", "dashdot", "diamond")
FOURTH = Style("#C873A4", "longdash", "triangle-up")
MARKED = Style("#E0A100", symbol="diamond")
ROWS = Style("#7C8796")

_BY_METHOD = {
    **dict.fromkeys(
        ("OLS", "All rows", "Fitted model", "Without them", "One row at a time"), NAIVE
    ),
    "Truth": TRUTH,
    **dict.fromkeys(
        ("GLS, given ρ, ρ₁", "Newey–West", "OLS with HC3", "MM", "Worst row out, if flagged"),
        THIRD,
    ),
    **dict.fromkeys(("WLS, true weights", "Blattberg–Sargent", "Huber"), FOURTH),
    "Recomputed, route 1": Style("#56B4E9", "longdash", "cross"),
    "Recomputed, route 2": Style("#7B6FE0", "dot", "x"),
    "Bisquare": Style("#A58A5C", "longdashdot", "triangle-down"),
    "LAD": Style("#E0A100", "longdashdot", "pentagon"),
    "LTS": Style("#7FA32B", "dash", "hexagon"),
}


def style_of(method: str) -> Style:
    """A method's style. Any that is not listed is its page's remedy."""
    return _BY_METHOD.get(method, REMEDY)


def as_text(value: object) -> str:
    """Text for plotly, which would otherwise act on tags, %{…} and $…$."""
    return html.escape(str(value), quote=False).replace("%", "&#37;").replace("$", "&#36;")

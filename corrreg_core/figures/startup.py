"""Charts that belong to the start-up method."""

from corrreg_core.figures.chart import Chart
from corrreg_core.figures.style import NAIVE, REMEDY, Style
from corrreg_core.models.published_search import PublishedSearch


def search_chart(search: PublishedSearch, truth: float | None) -> Chart:
    """S₀ against ρ₁, shaded where W is no correlation matrix."""
    grid, curve = search.profile, search.curve
    middle = float(grid["s0"].median())
    reach = 1.4 * max(
        middle - grid["s0"].min(), float((grid["s0"] - middle).abs().quantile(0.85)), 1e-9
    )
    chart = Chart(
        "ρ₁", "S₀", 340, (-1.15, 1.15), (middle - reach, middle + reach), holds_axes=False
    )
    valid = curve.index[curve["valid"]]
    for low, high in [(-1.15, valid[0]), (valid[-1], 1.15)] if len(valid) else [(-1.15, 1.15)]:
        chart.shade(low, high)
    for side in (curve[curve.index < search.pole], curve[curve.index > search.pole]):
        chart.line(
            side.index, side["s0"].clip(middle - 9 * reach, middle + 9 * reach), REMEDY, width=2
        )
    chart.points(grid.index, grid["s0"], style=REMEDY, name="The paper's grid")
    chart.points([search.rho1], [grid["s0"].min()], style=NAIVE, size=14, name="Its choice")
    if search.pole < 1.05:
        chart.rule(x=search.pole, style=Style(NAIVE.colour, "dash"), text="pole")
    if truth is not None:
        chart.rule(x=truth, text="true ρ₁")
    return chart

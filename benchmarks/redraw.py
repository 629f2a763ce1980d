"""In Chromium, the time from a slider's key press until every chart on the page is redrawn."""

import numpy as np
from playwright.sync_api import sync_playwright

from tests.browser.driver import QUIET, Visitor, find_chromium, serving

SLIDERS = {
    "startup": "ρ₁",
    "correlated": "ρ",
    "weighted": "Variance power",
    "lack-of-fit": "Curvature",
    "influence": "δ",
    "outliers": "δ",
    "heavy-tails": "α",
}
MOVES = 20
# Resolves at the first frame with the new address, an idle app, new data and every chart drawn.
WATCH = """() => {
  const plots = () => [...document.querySelectorAll('[data-testid="stPlotlyChart"]')]
    .map((holder) => holder.querySelector('.js-plotly-plot'));
  const drawn = () => plots()[0]?.querySelector('.cartesianlayer')?.innerHTML;
  const [address, before, count] = [location.href, drawn(), plots().length];
  window.redrawn = new Promise((done) => document.addEventListener('keydown', (event) => {
    const look = () => location.href !== address && drawn() !== before && plots().length === count
      && document.querySelector('[data-test-script-state="notRunning"]')
      && plots().every((plot) => plot?.querySelector('.point'))
      ? done(performance.now() - event.timeStamp) : requestAnimationFrame(look);
    look();
  }, { once: true, capture: true }));
}"""


def main() -> None:
    print("| Page | Median, ms | Slowest, ms |\n|---|---|---|")
    with serving() as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        for page, label in SLIDERS.items():
            visitor = Visitor(browser, address).open(f"/{page}")
            slider, times = visitor.page.get_by_role("slider", name=label), []
            for move in range(MOVES):
                visitor.page.evaluate(WATCH)
                slider.press("ArrowRight" if move % 10 < 5 else "ArrowLeft")
                times.append(visitor.page.evaluate("window.redrawn"))
                visitor.settle()
            print(f"| `/{page}` | {np.median(times):.0f} | {max(times):.0f} |", flush=True)
            visitor.context.close()


if __name__ == "__main__":
    main()

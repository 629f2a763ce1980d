"""In Chromium: pictures a second while a slider is held, and the bytes of a first visit."""

import argparse
import base64
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from playwright.sync_api import Browser, sync_playwright

from benchmarks.room.report import print_errors, print_table
from benchmarks.room.sites import APP, BARE, Site, running
from tests.browser.driver import QUIET, Visitor, find_chromium

_CHART = ":is(.cr-stage, [data-testid=stPlotlyChart]) .js-plotly-plot"
_TRACK = "[data-testid=stSidebar] .cr-slider input, [data-testid=stSlider]"
_ERRORS = ".cr-error, .cr-toast, [data-testid=stException]"
_SWEEP_SECONDS = 1.5
# A picture is a frame in which the chart has other data than in the one before.
_WATCH = """(selector) => {
  window.pictures = [];
  const look = () => {
    const { data, layout } = document.querySelector(selector) ?? {};
    if (data && data !== pictures.at(-1)?.data) pictures.push({ data, layout });
    window.watching = requestAnimationFrame(look);
  };
  look();
}"""
# The same pictures again, one a frame, with no server and nothing else redrawn.
_REPLAY = """async (chart, seconds) => {
  cancelAnimationFrame(watching);
  const began = performance.now();
  let count = 0;
  while (performance.now() - began < 1000 * seconds) {
    const { data, layout } = pictures[count++ % pictures.length];
    await Plotly.react(chart, data, layout);
    await new Promise(requestAnimationFrame);
  }
  return pictures.length > 1 ? (1000 * count) / (performance.now() - began) : 0;
}"""


class Errors(Counter[str]):
    def watch(self, visitor: Visitor, name: str) -> None:
        def note(text: object) -> None:
            self[f"{name}: {text}"] += 1

        visitor.page.on("pageerror", note)
        visitor.page.on("response", lambda it: it.status >= 500 and note(f"{it.status} {it.url}"))

    def look(self, visitor: Visitor, name: str) -> None:
        self.update(f"{name}: {text}" for text in visitor.page.locator(_ERRORS).all_inner_texts())


@contextmanager
def _visiting(browser: Browser, site: Site, page: str, errors: Errors) -> Iterator[Visitor]:
    """A new browser profile, which has yet to open the page."""
    visitor = Visitor(browser, site.address)
    errors.watch(visitor, _name(site, page))
    yield visitor
    errors.look(visitor, _name(site, page))
    visitor.context.close()


def _name(site: Site, page: str) -> str:
    return f"`/{page}`" if site.kind is APP else site.kind.name


def _open(visitor: Visitor, page: str) -> None:
    visitor.page.goto(f"{visitor.address}/{page}")
    visitor.page.locator(f"{_CHART}, .cr-plot > *").first.wait_for()
    visitor.settle()


def _drag(visitor: Visitor, seconds: float) -> float:
    """Pictures a second, while the page's first slider is swept to and fro."""
    page, box = visitor.page, visitor.page.locator(_TRACK).first.bounding_box()
    is_bare = page.get_by_test_id("stSlider").count()
    # Streamlit's box includes its label, and the track is in the lower part.
    height = box["y"] + box["height"] * (0.7 if is_bare else 0.5)
    page.mouse.move(box["x"] + box["width"] / 2, height)
    page.evaluate(_WATCH, _CHART)
    page.mouse.down()
    before, began = page.evaluate("pictures.length"), time.monotonic()
    while (spent := time.monotonic() - began) < seconds:
        share = abs((spent / _SWEEP_SECONDS + 1.5) % 2 - 1)
        page.mouse.move(box["x"] + box["width"] * (0.05 + 0.9 * share), height)
    rate = (page.evaluate("pictures.length") - before) / (time.monotonic() - began)
    visitor.release()
    return rate


def drag_row(
    browser: Browser, site: Site, page: str, seconds: float, errors: Errors
) -> dict[str, object]:
    earlier = errors.total()
    with _visiting(browser, site, page, errors) as visitor:
        _open(visitor, page)
        dragged = _drag(visitor, seconds)
        alone = visitor.page.locator(_CHART).first.evaluate(_REPLAY, seconds / 2)
        if not alone:
            errors[f"{_name(site, page)}: the chart never changed"] += 1
    return {
        "Page": _name(site, page),
        "Pictures a second in a drag": f"{dragged:.1f}",
        "`Plotly.react` alone": f"{alone:.1f}",
        "Share": f"{dragged / alone:.0%}" if alone else "–",
        "Errors": errors.total() - earlier,
    }


def weight_row(browser: Browser, site: Site, page: str, errors: Errors) -> dict[str, object]:
    """As sent, so compressed, with headers and the websocket's messages."""
    earlier, files, frames = errors.total(), list[int](), list[int]()

    def take_frame(event: dict[str, Any]) -> None:
        frames.append(len(base64.b64decode(event["response"]["payloadData"])))

    with _visiting(browser, site, page, errors) as visitor:
        network = visitor.context.new_cdp_session(visitor.page)
        network.on("Network.loadingFinished", lambda it: files.append(it["encodedDataLength"]))
        network.on("Network.webSocketFrameReceived", take_frame)
        network.send("Network.enable")
        _open(visitor, page)
        visitor.page.wait_for_load_state("networkidle")
    return {
        "First visit": _name(site, page),
        "Downloaded, MB": f"{(sum(files) + sum(frames)) / 1e6:.2f}",
        "Requests": len(files),
        "Errors": errors.total() - earlier,
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", default=APP.pages)
    parser.add_argument("--seconds", type=float, default=4, help="of each drag")
    options, errors = parser.parse_args(arguments), Errors()
    with running(BARE) as bare, running(APP) as app, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        visits = [(bare, ""), (app, ""), (app, options.pages[0])]
        print_table([weight_row(browser, *visit, errors) for visit in visits])
        drags = [(bare, ""), *((app, page) for page in options.pages)]
        print_table([drag_row(browser, *drag, options.seconds, errors) for drag in drags])
    print_errors(errors)


if __name__ == "__main__":
    main()

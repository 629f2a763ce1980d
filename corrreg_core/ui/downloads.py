"""The Download tab. Each file is made only when its button is pressed."""

from collections.abc import Callable, Mapping

from corrreg_core.ui import markup
from corrreg_core.ui.catalog import Entry
from corrreg_core.ui.code_writer import Code, python_script, r_script
from corrreg_core.ui.dataset import Dataset
from corrreg_core.ui.exports import as_csv, as_zip
from corrreg_core.ui.report import Report
from corrreg_core.ui.screen import Screen
from corrreg_core.ui.settings import Settings
from corrreg_core.ui.view import View

Part = Callable[[View], None]


def record(
    entry: Entry, dataset: Dataset, settings: Settings, parts: Mapping[str, Part], script: str
) -> Report:
    report = Report(settings)
    report.say(entry.question)
    report.caption(f"{dataset.about} Model: {dataset.formula}")
    for title, part in parts.items():
        if title:
            report.html(markup.block("chapter", title, "h2"))
        with report.guarded():
            part(report)
    report.html(
        markup.block("chapter", "To reproduce this", "h2") + markup.block("code", script, "pre")
    )
    return report


def show_downloads(
    view: Screen, entry: Entry, dataset: Dataset, parts: Mapping[str, Part], code: Code
) -> None:
    script, stem = python_script(dataset, code), entry.address.replace("-", "_")

    def report(*titles: str) -> Report:
        chosen = {title: part for title, part in parts.items() if not titles or title in titles}
        return record(entry, dataset, view.settings, chosen, script)

    files: list[tuple[str, str, Callable[[], bytes | str]]] = [
        ("Report (HTML)", f"{stem}_report.html", lambda: report().document(entry.title)),
        (
            "Data (CSV)",
            "data.csv",
            lambda: as_csv(dataset.frame, index=dataset.has_row_names),
        ),
        (
            "Estimates (CSV)",
            f"{stem}_estimates.csv",
            lambda: _first_table(report(*list(parts)[:3])),
        ),
        ("All tables (zipped CSV)", f"{stem}_tables.zip", lambda: as_zip(report().tables)),
        ("Python script", f"{stem}_analysis.py", lambda: script),
    ]
    row = view.place.container(horizontal=True)
    for label, name, make in files:
        row.download_button(label, make, name, on_click="ignore", icon=":material/download:")
    if dataset.is_private:
        view.caption(
            "A link never holds uploaded data: whoever opens this page's address is asked for a "
            "file of their own."
        )
    else:
        view.caption(
            "To share these numbers, copy the browser's address: it holds the data, model, "
            "sliders and seed."
        )
    view.heading("In Python")
    view.place.code(script, "python", wrap_lines=True)
    if code.r:
        view.heading("In R")
        view.place.code(r_script(dataset, code), "r", wrap_lines=True)


def _first_table(report: Report) -> bytes:
    return as_csv(next(iter(report.tables.values()))) if report.tables else b""

"""The Download tab. Each file is made only when its button is pressed."""

from collections.abc import Callable, Mapping

from corrreg_core.analysis import words
from corrreg_core.analysis.exports import as_csv, as_zip
from corrreg_core.analysis.r_code import DATA_FILE, data_file, r_script
from corrreg_core.analysis.scripts import Code, python_script
from corrreg_core.errors import CorrRegError
from corrreg_core.ui.catalog import Entry
from corrreg_core.ui.state.visit import MINE
from corrreg_core.ui.views import markup, report
from corrreg_core.ui.views.view import Run, View

Part = Callable[[View], None]


def record(run: Run, entry: Entry, parts: Mapping[str, Part], code: Code) -> View:
    view = View(run)
    view.say(entry.question)
    view.caption(" ".join(words.in_full(code.analysis)))
    for title, part in parts.items():
        if title:
            view.html(markup.block("chapter", title, "h2"))
        with view.guarded():
            part(view)
        run.progress(0)
    view.html(markup.block("chapter", "To reproduce this", "h2"))
    view.html(markup.block("code", python_script(code), "pre"))
    return view


def _estimates(run: Run, parts: Mapping[str, Part]) -> bytes:
    for part in parts.values():
        part(View(run))
        if "estimates" in run.tables:
            return as_csv(run.tables["estimates"])
    raise CorrRegError("This page has no table of estimates.")


def show_downloads(view: View, entry: Entry, parts: Mapping[str, Part], code: Code) -> None:
    python, stem = python_script(code), entry.address.replace("-", "_")

    def document(run: Run) -> str:
        return report.document(entry.title, record(run, entry, parts, code))

    def tables(run: Run) -> bytes:
        return as_zip(record(run, entry, parts, code).run.tables)

    row = view.row()
    row.download("Report (HTML)", f"{stem}_report.html", document)
    row.download("Data (CSV)", DATA_FILE, lambda _: data_file(code.analysis))
    row.download("Estimates (CSV)", f"{stem}_estimates.csv", lambda run: _estimates(run, parts))
    row.download("All tables (zipped CSV)", f"{stem}_tables.zip", tables)
    row.download("Python script", f"{stem}_analysis.py", lambda _: python)
    if code.r:
        row.download("R script", f"{stem}_analysis.R", lambda _: r_script(code))
    if view.run.visit.source == MINE:
        view.caption(
            "A link never holds uploaded data: whoever opens this page's address is asked for a "
            "file of their own. To pass your work on, use Save analysis."
        )
    else:
        view.caption(
            "To share these numbers, copy the browser's address: it holds the data, model, "
            "sliders and seed."
        )
    view.heading("In Python")
    view.code(python, "python")
    if code.r:
        view.heading("In R")
        view.code(r_script(code), "r")

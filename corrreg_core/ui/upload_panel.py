"""Taking a file or pasted cells, showing what was read, and the controls to read it otherwise."""

from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from corrreg_core.errors import shorten
from corrreg_core.formatting import counted
from corrreg_core.ui import markup
from corrreg_core.ui.screen import Screen
from corrreg_core.ui.session import MINE
from corrreg_core.ui.uploads import File, Reading

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "spaces"}
_DECIMALS = {".": "point: 1.5", ",": "comma: 1,5"}
_DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Western (1252)",
    "cp1250": "Central European (1250)",
    "cp1251": "Cyrillic (1251)",
    "cp1253": "Greek (1253)",
    "cp1254": "Turkish (1254)",
    "cp1255": "Hebrew (1255)",
    "cp1256": "Arabic (1256)",
    "cp1257": "Baltic (1257)",
    "mac_roman": "Old Macintosh",
    "cp850": "DOS (850)",
    "cp932": "Japanese",
    "gb18030": "Simplified Chinese",
    "big5": "Traditional Chinese",
    "cp949": "Korean",
}
_AUTOMATIC = {"": "automatic"}
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 6, 30


def take_file(side: Screen, name: str, label: str, tip: str) -> File | None:
    """An uploader that hands each file over once, and keeps no copy."""
    given = side.take(name, lambda held: hasattr(held, "getvalue"))
    file = File(given.name, given.getvalue()) if given else None
    if given and (context := get_script_run_ctx()):
        context.uploaded_file_mgr.remove_file(context.session_id, given.file_id)  # type: ignore[attr-defined]
    side.place.file_uploader(label, key=side.single_use_key(name), help=tip)
    return file


def show_upload(side: Screen, main: Screen) -> tuple[Reading | None, str | None]:
    """The latest table that could be read, and the column chosen to name its rows."""
    session = side.session
    tip = (
        "CSV, text, Excel, OpenDocument, SPSS, Stata, SAS or Parquet. It stays in the server's "
        "memory only."
    )
    file = take_file(side, "upload", "Your table", tip)
    if pasted := side.take("paste", str.strip):
        file = File("pasted.txt", pasted.encode("utf-8", "replace"))
    side.place.expander("Or paste cells").text_area(
        "Copy cells from a spreadsheet, with their header, and paste them here",
        key=side.single_use_key("paste"),
    )
    upload = session.upload
    if file:
        upload.offer(file)
    if upload.file is None:
        return None, None

    messages = main.within(main.place.container())
    unsettled = bool(upload.error) and not upload.is_new_and_failed
    panel = main.place.expander("What was read, and the settings to change it", expanded=unsettled)
    controls = main.within(panel.container(horizontal=True), upload.settings)
    preview = main.within(panel.container())
    options = _options(
        controls, upload.reading if upload.reading and upload.reading.file is upload.file else None
    )
    previous = upload.reading
    with messages.place, st.spinner("Reading the file…"):
        upload.read(options)
    if upload.reading is not previous:
        # The controls above were drawn before this file's sheets and columns were known.
        st.rerun()
    if upload.error:
        kept = " The previous table stays in use." if upload.reading else ""
        messages.alert(f"{shorten(upload.file.name)}: {upload.error}{kept}", is_error=True)
        if upload.is_new_and_failed:
            messages.button("Dismiss", upload.discard_failed)
    reading = upload.reading
    if reading is None:
        return None, None

    table = reading.table
    for warning in table.warnings[:4]:
        messages.place.warning(markup.as_markdown(warning))
    if len(table.warnings) > 4:
        messages.caption(
            f"{len(table.warnings) - 4} more warnings are listed under “What was read”."
        )
    rows, width = table.frame.shape
    sheet = f", sheet {shorten(table.sheet, 30)} (one of {len(table.sheets)})" * (
        len(table.sheets) > 1
    )
    side.caption(
        f"In use: {shorten(reading.file.name, 40)}{sheet}, {counted(rows, 'row')}, "
        f"{counted(width, 'column')}."
    )
    _preview(preview, reading)
    labels = controls.within(controls.place, session.settings(MINE, "model"))
    label = labels.column(
        "labels",
        "Name the rows by",
        list(table.frame.columns),
        "row numbers",
        table.label_column,
        width=200,
    )
    main.within(panel).button("Remove my data from the server", session.forget_upload)
    return reading, label


def _options(view: Screen, reading: Reading | None) -> dict[str, Any]:
    table = reading.table if reading else None
    is_text = table is None or table.encoding is not None
    options: dict[str, Any] = {}

    def pick(name: str, label: str, choices: dict[str, str]) -> None:
        options[name] = view.choice(name, label, _AUTOMATIC | choices, width=200)

    if sheets := view.session.upload.sheets:
        pick("sheet", "Sheet", {sheet: sheet for sheet in sheets})
    pick(
        "header_row",
        "Header row",
        {"0": "0: no header", **{str(k): f"row {k}" for k in range(1, 201)}},
    )
    if is_text:
        pick("separator", "Separator", _SEPARATORS)
        pick("encoding", "Encoding", _ENCODINGS)
    pick("decimal", "Decimal mark", _DECIMALS)
    pick("date_order", "Dates", _DATE_ORDERS)
    options = {name: int(v) if name == "header_row" else v for name, v in options.items() if v}
    if table:
        names = {name: name for name in table.frame.columns}
        kinds = {"number": "Read as numbers", "text": "Read as categories", "date": "Read as dates"}
        types = {
            name: kind
            for kind, label in kinds.items()
            for name in view.several(kind, label, names, [], width=200)
        }
        options |= {"types": types} if types else {}
        if (table.has_totals or "drop_totals" in view.settings.texts) and view.switch(
            "drop_totals", "Drop the totals row"
        ):
            options["drop_totals"] = True
    return options


def _preview(view: Screen, reading: Reading) -> None:
    frame = reading.table.frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    kinds = [
        "number" if k.kind in "iuf" else "date" if k.kind == "M" else "text" for k in frame.dtypes
    ]
    cells = (
        frame.map(lambda value: shorten(value, 30).removesuffix(" 00:00:00"), na_action="ignore")
        .astype(object)
        .fillna("–")
    )
    cells.index = range(1, len(cells) + 1)
    cells.loc["read as"] = kinds
    view.html(markup.table(cells.rename(columns=lambda name: shorten(name, 30)), {}))
    if reading.table.notes:
        view.html(markup.bullets(reading.table.notes))

"""Tables whose files state each column's type: SPSS, Stata, SAS and Parquet."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from corrreg_core.errors import CorrRegError
from corrreg_core.files.cells import Cells, filled, tidied
from corrreg_core.files.columns import Column, convert, text_array
from corrreg_core.files.header import column_names
from corrreg_core.files.options import Options
from corrreg_core.files.shaping import unless_counting
from corrreg_core.files.suspicions import check_numbers
from corrreg_core.files.table import Report, quoted


def typed_frame(reply: dict[str, Any], options: Options, report: Report) -> pd.DataFrame:
    """The frame in the worker's reply. A column changes type only where the user asks."""
    table = pa.ipc.open_stream(reply["table"]).read_all()
    if reply.get("skipped"):
        report.note(f"Skipped {quoted(reply['skipped'])}: lists and records are not single values.")
    if reply.get("guessed_encoding"):
        report.warn("The text was read as cp1252; if letters look wrong, set the encoding.")
    index = None
    if len(stored_index := reply.get("index", [])) == 1 and stored_index[0] in table.column_names:
        labels = pd.Index(_native(_plain(table[stored_index[0]])))
        if labels.is_unique and not labels.hasnans and labels.dtype.kind != "M":
            index, table = unless_counting(labels, report), table.drop_columns(stored_index)
    if not table.num_rows or not table.num_columns:
        raise CorrRegError("The file holds no values; save or export the table again.")
    names = column_names(table.column_names, [], report)
    options.check_names(names)
    columns: dict[str, Column] = {}
    for name, stored_name, chunks in zip(names, table.column_names, table.columns, strict=True):
        try:
            array = _plain(chunks)
            column = _native(array)
        except pa.ArrowException:
            report.note(f"Skipped {quoted([name])}, which holds neither numbers, dates nor text.")
            continue
        kind = {"i": "number", "f": "number", "M": "date"}.get(column.dtype.kind, "text")
        labels = reply.get("labels", {}).get(stored_name)
        if (wanted := options.types.get(name, kind)) != kind:
            stored = filled(array) if kind == "number" else None
            cells = Cells(_spelled(array, labels if wanted == "text" else None), stored)
            column = convert({name: cells}, None, options, report)[0][name]
        elif isinstance(column, np.ndarray) and kind == "number":
            check_numbers(name, column, report)
            if labels:
                report.note_column(
                    name, "codes are kept as numbers; as text they show their labels"
                )
        columns[name] = column
    if not columns:
        raise CorrRegError("The file has no column of numbers, dates or text; save it as CSV.")
    return pd.DataFrame(columns, index=index)


def _plain(chunks: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_dictionary(chunks.type):
        chunks = chunks.cast(chunks.type.value_type)
    array = chunks.combine_chunks()
    if pa.types.is_floating(array.type):
        array = array.cast(pa.float64())
        return pc.if_else(pc.is_nan(array), None, array)
    return array


def _native(array: pa.Array) -> Column:
    kind = array.type
    if pa.types.is_integer(kind) and not array.null_count and pc.max(array).as_py() < 2**63:
        return array.cast(pa.int64()).to_numpy()
    if pa.types.is_decimal(kind):
        # The direct cast does not always give the nearest float.
        return _native(array.cast(pa.string()).cast(pa.float64()))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_null(kind):
        return array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        moments = array if pa.types.is_timestamp(kind) else array.cast(pa.timestamp("us"))
        return moments.to_numpy(zero_copy_only=False)
    if pa.types.is_duration(kind):
        return array.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
    return text_array(_spelled(array, None))


def _spelled(array: pa.Array, labels: dict[Any, str] | None) -> pa.Array:
    if pa.types.is_boolean(array.type):
        return pc.if_else(array, "TRUE", "FALSE")
    text = array.cast(pa.string())
    if labels:
        codes = [f"{code:.15g}" if isinstance(code, int | float) else str(code) for code in labels]
        named = pa.array(list(labels.values()), pa.string()).take(
            pc.index_in(text, pa.array(codes))
        )
        text = pc.coalesce(named, text)
    return tidied(text)

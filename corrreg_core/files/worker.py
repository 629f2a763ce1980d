"""The child process that parses workbooks, statistical files and Parquet.

Run as a script, it reads one request from standard input and writes one reply. It imports nothing
from the package, so that it starts quickly; `isolation` puts its faults into words.
"""

import contextlib
import datetime
import io
import marshal
import re
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

Message = dict[str, Any]

_CELL_BYTES = 8
_SPARE_ROWS = 10_000
_ENOUGH_VALUES = 100
_ERROR_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"[^<>]* t="e"[^<>]*>(?:<f[^<>]*>(?:[^<]*</f>)?)?<v>(#[^<]*)'
)


class RefusalError(Exception):
    def __init__(self, fault: str, **details: object) -> None:
        self.reply = {"fault": fault, **details}


def cap_memory(allowance: int) -> None:
    """Let the process grow by `allowance` bytes, where the system can enforce that."""
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        inherited, hard = resource.getrlimit(resource.RLIMIT_AS)
        if inherited == resource.RLIM_INFINITY or in_use + allowance < inherited:
            resource.setrlimit(resource.RLIMIT_AS, (in_use + allowance, hard))


def check_size(request: Message, rows: int, columns: int, size: int = 0) -> None:
    size = max(size, rows * columns * _CELL_BYTES)
    if rows > request["rows"] or columns > request["columns"] or size > request["bytes"]:
        raise RefusalError("limit", rows=rows, columns=columns, bytes=size)


def read_workbook(request: Message) -> Message:
    import python_calamine as calamine

    cap_memory(request["memory"])
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(request["data"]))
    except calamine.PasswordError:
        raise RefusalError("password") from None
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if request["sheet"] is None:
        visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        sheet = first_sheet_with_data(book, visible or names, request)
    elif request["sheet"] in names:
        sheet = checked_sheet(book, request["sheet"], request)
    else:
        raise RefusalError("sheet", sheets=names)
    rows = sheet.to_python()
    if request["format"] == "xlsx" and sheet.start:
        for row, column, error in error_cells(request["data"], sheet.name):
            if (
                0 <= row - sheet.start[0] < sheet.height
                and 0 <= column - sheet.start[1] < sheet.width
            ):
                rows[row - sheet.start[0]][column - sheet.start[1]] = error
    columns = [
        (
            "\0".join(map(cell_text, column)).encode(errors="replace"),
            bytes(type(cell) in (int, float) for cell in column),
        )
        for column in zip(*rows, strict=True)
    ]
    check_size(request, 0, 0, sum(len(text) for text, _ in columns))
    first_row = sheet.start[0] + 1 if sheet.start else 1
    return {"sheets": names, "sheet": sheet.name, "first_row": first_row, "columns": columns}


def error_cells(data: bytes, sheet_name: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each cell such as #DIV/0!, which calamine leaves empty."""
    with contextlib.suppress(KeyError, StopIteration), zipfile.ZipFile(io.BytesIO(data)) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        sheet = next(s for s in book.iterfind(".//{*}sheet") if s.get("name") == sheet_name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        for letters, row, error in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
            column = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
            yield int(row) - 1, column - 1, error.decode()


def checked_sheet(book: Any, name: str, request: Message) -> Any:
    sheet = book.get_sheet_by_name(name)
    check_size(
        request,
        max(sheet.height - _SPARE_ROWS, 0),
        sheet.width,
        sheet.height * sheet.width * _CELL_BYTES,
    )
    return sheet


def first_sheet_with_data(book: Any, names: list[str], request: Message) -> Any:
    """Pass over covers and notes: sheets with far fewer numbers than a later one."""
    best, best_count = None, -1.0
    for name in names:
        sheet = checked_sheet(book, name, request)
        cells = [cell for row in sheet.to_python(nrows=500) for cell in row if cell != ""]
        values = sum(not isinstance(c, str) or bool(re.fullmatch(r"[-\d., ]+", c)) for c in cells)
        count = values + len(cells) / 100
        if best is None or count > 4 * best_count or (best_count < 1 and count > best_count):
            best, best_count = sheet, count
        if best_count >= _ENOUGH_VALUES:
            break
    if best is None:
        raise RefusalError("damaged")
    return best


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    return str(cell).replace("\0", "")


def read_statistical(request: Message) -> Message:
    import pyarrow as pa
    import pyreadstat

    cap_memory(request["memory"] + 4 * request["bytes"])
    kind = request["format"]
    read = getattr(pyreadstat, f"read_{'xport' if kind == 'xpt' else kind}")
    settings: Message = {"output_format": "dict"}

    def parse(**more: object) -> tuple[Message, Any]:
        found: tuple[Message, Any] = read(io.BytesIO(request["data"]), **settings, **more)
        return found

    def parse_within_limits() -> tuple[Message, Any]:
        _, about = parse(metadataonly=True)
        check_size(request, about.number_rows or 0, about.number_columns)
        # Some files do not state their length, so reading stops just past the limits.
        room = request["bytes"] // _CELL_BYTES // max(about.number_columns, 1)
        formats = set(filter(None, about.original_variable_types.values()))
        return parse(
            row_limit=0 if about.number_rows else min(request["rows"], room) + 1,
            extra_date_formats=[name for name in formats if name.startswith(("%td", "%d"))],
        )

    guesses = [None] if kind == "por" else [request["encoding"]]
    for encoding in guesses if request["encoding"] or kind == "por" else [None, "cp1252"]:
        settings |= {"encoding": encoding} if encoding else {}
        try:
            columns, about = parse_within_limits()
            break
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if not re.search("codec|encoding|character set|byte sequence", str(error)):
                raise
    else:
        raise RefusalError("encoding")
    table = pa.table({name: typed_array(values) for name, values in columns.items()})
    check_size(request, table.num_rows, table.num_columns, table.nbytes)
    return {
        "table": serialised(table),
        "labels": about.variable_value_labels if plain(about.variable_value_labels) else {},
        "encoding": encoding or about.file_encoding,
        "guessed_encoding": encoding != guesses[0],
    }


def plain(value: object) -> bool:
    try:
        marshal.dumps(value)  # type: ignore[arg-type]
    except ValueError:
        return False
    return True


def typed_array(values: Any) -> Any:
    import pyarrow as pa

    cells = values.tolist() if hasattr(values, "tolist") else values
    if any(isinstance(cell, str | datetime.date | datetime.time) for cell in cells):
        cells = [None if isinstance(cell, float) else cell for cell in cells]
    return pa.array(cells)


def read_parquet(request: Message) -> Message:
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    cap_memory(request["memory"] + 3 * request["bytes"])
    about = pq.read_metadata(pa.BufferReader(request["data"]))
    groups = [about.row_group(place) for place in range(about.num_row_groups)]
    rows = max(about.num_rows, sum(group.num_rows for group in groups))
    check_size(request, rows, about.num_columns, sum(group.total_byte_size for group in groups))
    schema = about.schema.to_arrow_schema()
    flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
    # Text stays a dictionary until its full size is known.
    file = pq.ParquetFile(pa.BufferReader(request["data"]), read_dictionary=flat, pre_buffer=False)
    table = file.read(columns=list(dict.fromkeys(flat)), use_threads=False)
    size = 0
    for chunk in (chunk for column in table.columns for chunk in column.chunks):
        if pa.types.is_dictionary(chunk.type) and not pa.types.is_primitive(chunk.type.value_type):
            size += pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
        else:
            size += chunk.nbytes
    check_size(request, table.num_rows, table.num_columns, size)
    table.validate(full=True)
    return {
        "table": serialised(table),
        "skipped": [name for name in schema.names if name not in flat],
        "index": [
            name
            for name in (schema.pandas_metadata or {}).get("index_columns", [])
            if isinstance(name, str) and name.startswith("__index_level_")
        ],
    }


def serialised(table: Any) -> bytes:
    import pyarrow as pa

    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


class WithoutPandas:
    """Arrow imports pandas wherever it can, which would treble the time to start."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


def answer(request: Message) -> Message:
    try:
        if request["format"] in ("xlsx", "xlsb", "xls", "ods"):
            return read_workbook(request)
        return (read_parquet if request["format"] == "parquet" else read_statistical)(request)
    except RefusalError as refusal:
        return refusal.reply
    except MemoryError:
        return {"fault": "memory"}
    except ModuleNotFoundError as error:
        return {"fault": "library", "name": error.name}
    except BaseException as error:  # A panic in Rust is no Exception.
        return {"fault": "memory" if re.search("alloc|limit|exceed", str(error)) else "damaged"}


if __name__ == "__main__":
    sys.meta_path.insert(0, WithoutPandas)
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    replies.write(marshal.dumps(answer(marshal.loads(sys.stdin.buffer.read()))))
    replies.flush()

import io
import zipfile

import pandas as pd
import pytest

from corrreg_core.files import read_table


@pytest.fixture(scope="session")
def read():
    """`read_table` on text, given as it would be pasted."""
    return lambda text, **options: read_table(text.encode(), **options)


@pytest.fixture(scope="session")
def values():
    """A table as a dict of lists, with None for what is missing."""

    def as_lists(table):
        return {
            name: [None if pd.isna(cell) else cell for cell in column]
            for name, column in table.frame.items()
        }

    return as_lists


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook, from each sheet's rows."""

    def write(kind="xlsx", **sheets):
        file = io.BytesIO()
        if kind == "xls":
            import xlwt

            book = xlwt.Workbook()
            for name, rows in sheets.items():
                sheet = book.add_sheet(name)
                for down, row in enumerate(rows):
                    for across, cell in enumerate(row):
                        sheet.write(down, across, cell)
            book.save(file)
        elif kind == "ods":
            with pd.ExcelWriter(file, engine="odf") as writer:
                for name, rows in sheets.items():
                    frame = pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object)
                    frame = frame.sort_index(axis="columns")
                    frame.to_excel(writer, sheet_name=name, header=False, index=False)
        else:
            import openpyxl

            book = openpyxl.Workbook()
            book.remove(book.active)
            for name, rows in sheets.items():
                sheet = book.create_sheet(name)
                for row in rows:
                    sheet.append(row)
            book.save(file)
        return file.getvalue()

    return write


@pytest.fixture(scope="session")
def zipped():
    def pack(members):
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, data in members.items():
                archive.writestr(name, data)
        return file.getvalue()

    return pack


@pytest.fixture(scope="session")
def statistical(tmp_path_factory):
    """The bytes of a frame saved for SPSS, Stata or SAS."""

    def write(kind, frame, **settings):
        import pyreadstat

        path = tmp_path_factory.getbasetemp() / f"table.{kind}"
        getattr(pyreadstat, f"write_{'xport' if kind == 'xpt' else kind}")(frame, path, **settings)
        return path.read_bytes()

    return write

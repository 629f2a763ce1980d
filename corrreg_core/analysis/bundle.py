"""A page's files under names that match its scripts, and all of them in one zip that runs."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property

import pandas as pd

from corrreg_core.analysis.exports import as_csv, zipped
from corrreg_core.analysis.r_code import DATA_FILE, data_file, r_script
from corrreg_core.analysis.scripts import Code, python_script
from corrreg_core.analysis.sources import Edited, File, Upload

NO_R = "R's usual packages cannot fit this model, so there is no R script."
_README, _TABLES = "README.txt", "tables"
_UNSAFE = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^[. ]|[. ]$')


class Bundle:
    """`stem` begins the names of the report and the scripts."""

    def __init__(self, code: Code, stem: str) -> None:
        self.code = code
        self.report_name = f"{stem}_report.html"
        self.python_name, self.r_name = f"{stem}_analysis.py", f"{stem}_analysis.R"
        self._taken = {self.report_name, self.python_name, self.r_name, _README, _TABLES}
        # The user's files keep their names where they can, so that the script runs beside them.
        self._given = [(reader, file, self._free(file.name)) for reader, file in _files_read(code)]
        self.data_name = self._free(DATA_FILE)

    def _free(self, wanted: str) -> str:
        """A name that any system takes, and that no other file has in either case."""
        name = _UNSAFE.sub("_", wanted[-100:]) or "table"
        # Python would import such a file in place of a module.
        name += ".txt" * name.lower().endswith((".py", ".pyc"))
        first, dot, rest = name.partition(".")
        taken, count = {each.casefold() for each in self._taken}, 1
        while name.casefold() in taken:
            count += 1
            name = f"{first}_{count}{dot}{rest}"
        self._taken.add(name)
        return name

    @cached_property
    def python(self) -> str:
        script, names = python_script(self.code), {}
        for reader, file, name in self._given:
            names.setdefault(f"{reader}({file.name!r}", f"{reader}({name!r}")
        for written, renamed in names.items():
            script = script.replace(written, renamed)
        return script

    @cached_property
    def r(self) -> str:
        return r_script(self.code, self.data_name)

    def zipped(self, report: str, tables: Mapping[str, pd.DataFrame]) -> bytes:
        files: dict[str, bytes | str] = {_README: self._readme(), self.report_name: report}
        files[self.python_name] = self.python
        files |= {self.r_name: self.r} if self.code.r else {}
        files |= {name: file.content for _, file, name in self._given}
        files[self.data_name] = data_file(self.code.analysis)
        return zipped(files | {f"{_TABLES}/{k}.csv": as_csv(table) for k, table in tables.items()})

    def _readme(self) -> str:
        packages = (
            sorted(set(re.findall(r"\b(nlme|MASS|quantreg)::", self.r))) if self.code.r else []
        )
        extra = ', and install.packages("quantreg")' * ("quantreg" in packages)
        lines = [
            f"Unzip everything. Open {self.report_name} in a browser, and run either script from",
            "this folder.",
            "",
            f"Python: python {self.python_name}",
            '  Install Python 3.11 or later, then run "pip install ." in your copy of CorrReg.',
            f"R: Rscript {self.r_name}" if self.code.r else NO_R,
            *[f"  Install R, which comes with nlme and MASS{extra}."] * bool(self.code.r),
            "",
            *(f"{name} is your file, unchanged; Python reads it." for *_, name in self._given),
            f"{self.data_name} is the whole table{', which R reads' * bool(self.code.r)}.",
            f"{_TABLES}/ has the report's tables, with every digit.",
        ]
        return "\n".join([*lines, ""])


def _files_read(code: Code) -> Iterator[tuple[str, File]]:
    """Each file once, with the function by which the Python script reads it."""
    source = code.analysis.source
    source = source.original if isinstance(source, Edited) else source
    found = [("read_table", source.reading.file)] if isinstance(source, Upload) else []
    for analysis in filter(None, (code.analysis, code.kept)):
        settings = (value for part in analysis.errors.parts for value in part.settings.values())
        found += [("read_matrix", value) for value in settings if isinstance(value, File)]
    yield from dict.fromkeys([*found, *(("read_table", file) for file in code.files)])

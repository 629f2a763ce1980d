import gc
import io
import re
import shutil
import subprocess
import weakref
import zipfile

import pandas as pd
import pytest
from corrreg_core.ui.exports import as_csv
from corrreg_core.ui.markup import as_markdown
from corrreg_core.ui.uploads import File
from pages_harness import DATA_PAGES, alerts, control, markup, ran, tabs, text, visit
from streamlit.delta_generator import DeltaGenerator

import corrreg_core as cr
from corrreg_core.formatting import number
from corrreg_core.ui import uploads

HOSTILE = [
    "<img src=x onerror=alert(1)>",
    "![a](http://x/y) $\\frac{a}{b}$ %{x}",
    "=cmd|'\"); q()\n#`",
]


@pytest.fixture
def files(monkeypatch):
    """The makers of the files that the last page offered, by their buttons' labels."""
    offered = {}
    monkeypatch.setattr(
        DeltaGenerator,
        "download_button",
        lambda _, label, make, *a, **k: offered.update({label: make}),
    )
    return offered


def hostile_table():
    frame = cr.example("cars").set_axis(HOSTILE[1:], axis=1)
    frame.insert(0, HOSTILE[0], [f"=1+{k}<script>alert({k})</script>" for k in range(50)])
    return frame.to_csv(index=False).encode()


LINKS = [
    *[(page, query) for page in DATA_PAGES for query in ("seed=7", "data=example", "data=mine")],
    ("correlated", "data=example&route=iterate"),
    ("correlated", "data=example&route=step"),
    ("correlated", "data=example&example=globwarm&structure=ar2&route=ml"),
    ("correlated", "data=example&example=orthodont&variance=power&covariate=age"),
    ("correlated", "data=example&example=ovary"),
    ("weighted", "data=example&example=cars&weights=irwls"),
    ("lack-of-fit", "data=example&degree=3&weights=Fe"),
    ("influence", "drag=yes&moved=2_5.5_-3"),
    ("influence", "data=example&example=longley&errors=gls&rows=5&rows=6"),
    ("outliers", "data=example&delta=-4"),
    ("heavy-tails", "data=example&example=stackloss"),
]


@pytest.mark.parametrize(("address", "query"), LINKS)
def test_the_script_prints_the_numbers_on_the_page(
    address, query, files, tmp_path, monkeypatch, capsys
):
    upload = hostile_table() if query == "data=mine" else None
    (tmp_path / "it's.csv").write_bytes(upload or b"")
    app = visit(address, f"{query}&tab=Download", upload, name="it's.csv")
    assert not app.error, alerts(app.error)
    monkeypatch.chdir(tmp_path)
    exec(files["Python script"](), {})
    printed = capsys.readouterr().out
    shown = re.findall(r'class="cr-value">([^<]+)<', markup(app))
    shown = shown[:-1] if ">Truth</span><span" in markup(app) else shown
    if address == "check":
        table = pd.read_csv(io.BytesIO(files["Estimates (CSV)"]()))
        shown = (
            table.drop(columns="Truth", errors="ignore")
            .iloc[:, [1, 2]]
            .stack()
            .map(number)
            .tolist()
        )
    assert shown
    for value in shown:
        assert value in printed


@pytest.mark.parametrize(
    ("address", "query"),
    [link for link in LINKS if link[0] in ("startup", "correlated", "weighted", "lack-of-fit")],
)
def test_the_r_call_gives_the_pages_coefficients(address, query, files, tmp_path, needs):
    rscript = needs(shutil.which("Rscript"), "R")
    upload = cr.example("cars").set_axis(["if", 'my "x" ^2'], axis=1).to_csv(index=False).encode()
    app = visit(address, f"{query}&tab=Download", upload if query == "data=mine" else None)
    if "iterate" in query or "irwls" in query:
        assert len(app.code) == 1
        return
    (tmp_path / "data.csv").write_bytes(files["Data (CSV)"]())
    capture = "summary <- function(fit) writeLines(format(coef(fit), digits = 12), 'coef.txt')\n"
    (tmp_path / "call.R").write_text(capture + app.code[1].value, "utf-8")
    subprocess.run([rscript, "call.R"], cwd=tmp_path, check=True, capture_output=True)
    ours = pd.read_csv(io.BytesIO(files["Estimates (CSV)"]()))
    column = next(
        name for name in ("Start-up method", "GLS", "WLS", "Fitted model") if name in ours
    )
    theirs = [float(value) for value in (tmp_path / "coef.txt").read_text().split()]
    assert ours[column].tolist()[1:] == pytest.approx(theirs[1:], rel=1e-3)


@pytest.mark.parametrize("address", DATA_PAGES)
def test_users_text_stays_text_on_the_page_and_in_every_file(address, files):
    app = visit(address, "samples=200", hostile_table())
    for _ in tabs(app):
        drawn = markup(app) + " ".join(chart.proto.spec for chart in app.get("plotly_chart"))
        drawn = drawn.replace("\\u003c", "<")
        assert "<img src=x" not in drawn
        assert "<script>alert" not in drawn
        assert not any("$ %{x}" in chart.proto.spec for chart in app.get("plotly_chart"))
        assert not any(
            "![a]" in element.value
            for element in [*app.markdown, *app.info, *app.warning, *app.error]
        )
    report = files["Report (HTML)"]().partition("<body>")[2]
    assert "<img src=x" not in report
    assert "<script>alert" not in report
    assert "cr-table" in report
    with zipfile.ZipFile(io.BytesIO(files["All tables (zipped CSV)"]())) as archive:
        sheets = [files["Data (CSV)"](), *map(archive.read, archive.namelist())]
    for sheet in sheets:
        cells = pd.read_csv(io.BytesIO(sheet), header=None, dtype=str).stack().dropna()
        assert not cells.str.match(r"[=+@]").any()


def test_csv_keeps_numbers_and_disarms_text():
    frame = pd.DataFrame({"-x": [-1.5], "t": ["@SUM(A1)"]}, ["+row"])
    assert as_csv(frame) == b'"row","\'-x","t"\n"\'+row",-1.5,"\'@SUM(A1)"\n'


def test_markdown_cannot_be_smuggled_in():
    escaped = as_markdown("![x](http://a.b) :smile: $a$ **b** www.c.d")
    assert not re.search(r"(?<!\\)[!\[$*:]", escaped)
    assert "\\:\\/" not in escaped
    assert "www\\." not in escaped


def test_a_file_is_parsed_once_and_a_failed_one_changes_nothing(monkeypatch):
    calls = []
    monkeypatch.setattr(
        uploads, "read_table", lambda *a, **k: calls.append(k) or cr.read_table(*a, **k)
    )
    app = visit("startup", upload=cr.example("stackloss").to_csv(index=False).encode())
    control(app.slider, "ρ:").set_value(0.6)
    before = text(ran(app))
    assert len(calls) == 1
    for content in (b"", bytes(range(256)) * 9):
        app.session_state["session"].upload.offer(File("bad.csv", content))
        assert "previous table stays" in alerts(ran(app).error)[0]
        assert text(app) == before


def test_overrides_reread_the_file():
    app = visit("startup", upload=b"x;g;y\n1;1;2\n2;2;5\n3;1;5\n4;2;9\n5;1;9\n6;2;14\nTotal;9;44\n")
    assert any("total" in warning.lower() for warning in alerts(app.warning))
    control(app.checkbox, "Drop the totals").check()
    ran(app)
    control(app.multiselect, "Read as categories").set_value(["g"])
    ran(app)
    control(app.multiselect, "Predictors").set_value(["x", "g"])
    assert "g[2]" in markup(ran(app))
    assert len(app.session_state["session"].upload.reading.table.frame) == 6


def test_removing_the_data_frees_it():
    app = visit("influence", upload=cr.example("cars").to_csv(index=False).encode())
    table = weakref.ref(app.session_state["session"].upload.reading.table)
    control(app.button, "Remove my data").click()
    ran(ran(app))
    gc.collect()
    assert table() is None

"""Taking a file in, and the controls that read it otherwise."""

import gc
import weakref

import pytest
from pages_harness import Tab, csv

import corrreg_core as cr
from corrreg_core.analysis import sources
from corrreg_core.ui.views.nodes import Widget

RAIN = "year,rain,sun\n" + "".join(
    f"{1990 + k},{-9.99 if k % 7 == 3 else 2 + k % 5 * 1.3:.2f},{40 + k * 7 % 13}\n"
    for k in range(40)
)


def frame(tab):
    return tab.visit.analysis.source.frame


def test_a_file_is_parsed_once_and_a_failed_one_changes_nothing(monkeypatch):
    calls = []
    monkeypatch.setattr(
        sources, "read_table", lambda *a, **k: calls.append(k) or cr.read_table(*a, **k)
    )
    tab = Tab("startup", upload=csv(cr.example("stackloss")), formula="stack.loss ~ .")
    before = tab.slide(rho=0.6).markup("first")
    assert len(calls) == 1
    for content in (b"", bytes(range(256)) * 9):
        assert "previous table stays" in tab.upload(content, "bad.csv").errors[0]
        assert tab.markup("first") == before
    assert not tab.press("Dismiss").errors


def test_overrides_reread_the_file():
    tab = Tab("startup", upload=b"x;g;y\n1;1;2\n2;2;5\n3;1;5\n4;2;9\n5;1;9\n6;2;14\nTotal;9;44\n")
    assert "total" in tab.marked("alert cr-warning")[0].lower()
    tab.press("Drop the totals row").set("What was read", True).set("Read as categories", ["g"])
    assert "g[2]" in tab.model("y ~ x + g").text
    assert len(frame(tab)) == 6


def test_a_cure_stands_beside_its_warning():
    tab = Tab("check", upload=RAIN.encode(), formula="rain ~ sun")
    assert "-9.99" in tab.marked("alert cr-warning")[0].replace("−", "-")
    tab.press("Treat -9.99 as missing")
    assert not tab.marked("alert cr-warning")
    assert "6 of 40 rows dropped" in tab.notes
    assert "missing=['-9.99']" in tab.open("Download").scripts["python"]


def test_a_cure_with_no_value_to_try_brings_its_control():
    tab = Tab("check", upload="город;n\nМосква;1\nТверь;2\nОмск;4\n".encode("koi8-r"))
    assert [widget.label for widget in tab.nodes(Widget, "top")][:1] == ["Encoding"]


def test_missing_codes_and_the_first_and_last_line_can_be_set():
    tab = Tab("check", upload=RAIN.encode()).set("What was read", True)
    tab.set("Codes for missing", ["40"]).set("First line", 5).set("Last line", 24)
    assert frame(tab)["year"].tolist() == list(range(1993, 2013))
    assert frame(tab)["sun"].isna().sum() == 1
    assert len(frame(tab.set("First line", None).set("Last line", None))) == 40


def test_a_setting_that_fails_keeps_the_table_and_can_be_changed_back():
    tab = Tab("check", upload=RAIN.encode(), formula="rain ~ sun").set("What was read", True)
    assert "previous table stays" in tab.set("Header row", 500).errors[0]
    assert tab.widget("Header row").value == 500
    assert not tab.set("Header row", None).errors


def test_the_time_picker_joins_a_year_and_a_month():
    belts = cr.example("seatbelts")
    parts = belts.assign(year=belts["date"].dt.year, month=belts["date"].dt.month).drop(
        columns="date"
    )
    tab = Tab("correlated", upload=csv(parts.sample(frac=1, random_state=0)), formula="front ~ law")
    tab.set("Time", ["year", "month"]).edit("formula").set("Interactions", ["month(date)"])
    expected = cr.gls("front ~ law + month(date)", belts, cr.AR1("date"))
    assert tab.page.fit(tab.press("Use this").visit.analysis).llf == pytest.approx(expected.llf)
    assert "count in months" in tab.notes


def test_removing_the_data_frees_it():
    tab = Tab("influence", upload=csv(cr.example("cars")), formula="dist ~ speed")
    table = weakref.ref(tab.visit.analysis.source.reading.table)
    tab.set("What was read", True).press("Remove my data")
    gc.collect()
    assert table() is None

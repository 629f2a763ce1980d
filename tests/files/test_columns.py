import pandas as pd
import pytest

from corrreg_core.errors import CorrRegError


@pytest.fixture
def column(read):
    def read_cells(cells, separator=";", **options):
        lines = [f'"{cell}"{separator}{row}' for row, cell in enumerate(cells)]
        return read("\n".join([f"x{separator}n", *lines]), **options)

    return read_cells


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "-,25", "3"], [1.5, -0.25, 3]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1\u202f234,5", "2\xa0000"], [1234.5, 2000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["−1.5", "+2", "(3)", "– 4", "5-"], [-1.5, 2, -3, -4, -5]),
        (["$1.50", "-$2", "$ 1,200.00"], [1.5, -2, 1200]),
        (["1,50 €", "2 €"], [1.5, 2]),
        (["12%", "3.5 %"], [12, 3.5]),
        (["1.5E-3", "2.0D+02", "3504.", "１２"], [0.0015, 200, 3504, 12]),
        (["1", "NA", "", ".", "?", "#N/A", "-", "n/a", "2"], [1, *[None] * 7, 2]),
        (["9007199254740993", "1"], [9007199254740993, 1]),
    ],
)
def test_numbers(column, values, cells, expected):
    table = column(cells)
    assert values(table)["x"] == expected
    assert table.frame["x"].dtype in ("float64", "int64")
    assert table.warnings == ()


@pytest.mark.parametrize(("cell", "decimal", "other"), [("1.234", ".", ","), ("1,234", ",", ".")])
def test_an_ambiguous_mark_waits_for_the_setting(column, values, cell, decimal, other):
    table = column([cell, "17"])
    assert values(table)["x"] == [cell, "17"]
    assert "set the decimal mark" in table.warnings[0]
    assert values(column([cell, "17"], decimal=decimal))["x"] == [1.234, 17]
    assert values(column([cell, "17"], decimal=other))["x"] == [1234, 17]
    with pytest.raises(CorrRegError, match="set the decimal mark"):
        column([cell, "17"], types={"x": "number"})


def test_the_rest_of_the_file_settles_a_mark(read, values):
    assert values(read("x,y\n1.234,1\n2.345,2"))["x"] == [1.234, 2.345]
    assert values(read("x;y\n1.234;0,5\n2.345;2"))["x"] == [1234, 2345]
    assert values(read("x\ty\n1.234\t0.5\n2.345\t2"))["x"] == [1.234, 2.345]


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        (["1", "<5", "3", "4", "5", "6", "#DIV/0!", "8"], "'<5' and '#DIV/0!' in rows 2 and 7"),
        (["1", "a", "3", "b"], "left as text"),
        (["0,5", "1.234", "2,25"], "row 2 was read as a thousands separator"),
        (["1", "Inf", "3"], "infinite in row 2"),
        (["1", "-999", "3"], "-999 in row 2"),
        (["$1", "€2"], "mixes '$' and '€'"),
        (["Male", "Female", "MALE", "Male"], "both 'Male' and 'MALE' (row 3)"),
        (["", ""], "has no values"),
    ],
)
def test_suspect_entries_are_reported(column, cells, warning):
    assert any(warning in sentence for sentence in column(cells).warnings)


def test_strays_become_missing_unless_the_type_is_text(column, values):
    cells = ["1", "2", "3+", "1"]
    assert values(column(cells))["x"] == [1, 2, None, 1]
    assert values(column(cells, types={"x": "text"}))["x"] == cells
    assert values(column(["a", "b", "3"], types={"x": "number"}))["x"] == [None, None, 3]


def test_a_unit_is_dropped_on_request(column, values):
    assert "'kg' after its numbers" in column(["12 kg", "9.5kg"]).warnings[0]
    assert values(column(["12 kg", "9.5kg"], types={"x": "number"}))["x"] == [12, 9.5]


def test_text_is_tidied_but_keeps_its_categories(column, values):
    cells = [" None ", "Cafe\u0301", "a\xa0b", "NA", "-"]
    assert values(column(cells))["x"] == ["None", "Café", "a b", None, "-"]
    assert values(column(["US", "NA", "DE", "FR"]))["x"] == ["US", "NA", "DE", "FR"]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-03-15", "2024-03-15"),
        ("2024/3/15", "2024-03-15"),
        ("15.03.2024", "2024-03-15"),
        ("3/15/24", "2024-03-15"),
        ("15-Mar-24", "2024-03-15"),
        ("15MAR2024", "2024-03-15"),
        ("15 March 2024", "2024-03-15"),
        ("March 15th, 2024", "2024-03-15"),
        ("Fri, 15 Mar 2024", "2024-03-15"),
        ("15. März 2024", "2024-03-15"),
        ("2024年3月15日", "2024-03-15"),
        ("2024-03", "2024-03-01"),
        ("Mar 2024", "2024-03-01"),
        ("3/15/2024 12:05 AM", "2024-03-15 00:05"),
        ("2024-03-15T10:00:01.5-02:30", "2024-03-15 12:30:01.5"),
    ],
)
def test_dates(column, values, cell, expected):
    table = column([cell, "NA"])
    assert values(table)["x"] == [pd.Timestamp(expected), None]
    assert table.warnings == ()


@pytest.mark.parametrize("cells", [["01/02/2024", "03/04/2024"], ["13/02/2024", "02/13/2024"]])
def test_day_and_month_are_never_guessed(column, values, cells):
    table = column(cells)
    assert values(table)["x"] == cells
    assert "set the date order" in table.warnings[0]


@pytest.mark.parametrize(
    ("order", "expected"), [("dmy", "2003-02-01"), ("mdy", "2003-01-02"), ("ymd", "2001-02-03")]
)
def test_date_order(column, values, order, expected):
    assert values(column(["01/02/03"], date_order=order))["x"] == [pd.Timestamp(expected)]


def test_an_impossible_date_is_a_stray(column):
    table = column(["2024-02-28", "2024-02-30", "2024-03-01"])
    assert "'2024-02-30' in row 2" in table.warnings[0]


def test_digits_are_dates_on_request(column, values):
    assert values(column(["45366", ""], types={"x": "date"}))["x"] == [
        pd.Timestamp("2024-03-15"),
        None,
    ]
    assert values(column(["20240315"]))["x"] == [20240315]
    assert values(column(["20240315"], types={"x": "date"}))["x"] == [pd.Timestamp("2024-03-15")]

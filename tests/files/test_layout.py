import pytest

from corrreg_core.errors import CorrRegError

XY = {"x": [1, 3, 5], "y": [2, 4, 9]}


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1,2\n3,4\n5,9",
        "x;y\r\n1;2\r\n3;4\r\n5;9\r\n\r\n",
        "x\ty\r1\t2\r3\t4\r5\t9",
        "  x   y\n  1   2\n  3\t4\n  5   9  \n",
        "x, y\n1, 2\n3, 4\n5, 9",
        '"x", "y"\n"1", "2"\n"3", "4"\n"5", "9"',
        "x,y,\n1,2,\n3,4,\n5,9,\n,,\n",
        "x,y\n1,2,\n3,4,\n5,9,",
        ",,,\n,x,,y\n,1,,2\n,,,\n,3,,4\n,5,,9",
        "sep=:\nx:y\n1:2\n3:4\n5:9",
        "| x | y |\n|---|---|\n| 1 | 2 |\n| 3 | 4 |\n| 5 | 9 |",
        "```csv\nx,y\n1,2\n3,4\n5,9\n```",
        "Table 1\n\nx,y\n1,2\n3,4\n5,9\n\nSource: a survey, 2020\nAll rights reserved",
        "Table 1,\nx,y\n1,2\n3,4\n5,9\nNote: rounded,",
        "Exported:,2024-01-01\nRows,3\n\nx,y\n1,2\n3,4\n5,9",
        "Yields of 3 plots, from\nTable 7.5 of the report.\n\nx y\n1 2\n3 4\n5 9",
        "# made in 2020, by hand\nx,y\n1,2\n# 2 more\n3,4\n5,9",
        "Data:  x  y\n1 2\n3 4\n5 9",
        "x\xa0\xa0y\n1\xa0\xa02\n3\xa0\xa04\n5\xa0\xa09",
        '"x,y"\n"1,2"\n"3,4"\n"5,9"',
        "x,y;;\n1.0,2;;\n3,4;;\n5,9;;",
        "x,y\n1,2\n\n3,4\n5,9",
        "# x y\n1 2\n3 4\n5 9",
        "# made in 2020\n#x,y\n1,2\n3,4\n5,9",
        '"","x","y"\n"1",1,2\n"2",3,4\n"3",5,9',
        '"x" "y"\n"1" 1 2\n"2" 3 4\n"3" 5 9',
        ",x,y\n0,1,2\n1,3,4\n2,5,9",
    ],
)
def test_the_table_is_found_without_a_warning(read, values, text):
    table = read(text)
    assert values(table) == XY
    assert list(table.frame.index) == [0, 1, 2]
    assert table.warnings == ()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\n1,5\n2,5\n3", {"x": [1.5, 2.5, 3]}),
        ("x y\n1,5 2,5\n3,1 4", {"x": [1.5, 3.1], "y": [2.5, 4]}),
        ("1,2,3\n4,5,6", {"V1": [1, 4], "V2": [2, 5], "V3": [3, 6]}),
        ("1990 2000\n1991 2005", {"V1": [1990, 1991], "V2": [2000, 2005]}),
        ("Title\n1;5\n2;7", {"V1": [1, 2], "V2": [5, 7]}),
        ("city\nNew York\nBoston\nLos Angeles", {"city": ["New York", "Boston", "Los Angeles"]}),
        ("a,b\nup,left\ndown,right", {"a": ["up", "down"], "b": ["left", "right"]}),
        ("# of cars,price\n1,3.5\n2,4", {"# of cars": [1, 2], "price": [3.5, 4]}),
        (
            "         Life Exp Pop\nOhio         70.8 107\nNew York     70.6 181",
            {"Life Exp": [70.8, 70.6], "Pop": [107, 181]},
        ),
        (
            "n,x\nGDP,1\n% of GDP,3\n# of firms,4",
            {"n": ["GDP", "% of GDP", "# of firms"], "x": [1, 3, 4]},
        ),
        ("n\nup\n\ndown\nleft", {"n": ["up", "down", "left"]}),
        ("season,x\n2010-11,1\n2011-12,3", {"season": ["2010-11", "2011-12"], "x": [1, 3]}),
        ('"1,234,567"\n"2,345,678"', {"V1": [1234567, 2345678]}),
        ("#,x\n1,3\n2,4", {"#": [1, 2], "x": [3, 4]}),
        ("x,x,,x_2\n1,2,3,4", {"x": [1], "x_3": [2], "V3": [3], "x_2": [4]}),
        ("A,,B,\nm,n,m,n\n1,2,3,4", {"A m": [1], "A n": [2], "B m": [3], "B n": [4]}),
        (
            "x,y,z\n,,1\nNA,NA,NA\n1,2,3",
            {"x": [None, None, 1], "y": [None, None, 2], "z": [1, None, 3]},
        ),
        ("n,x\na,1\nb,3\nc,", {"n": ["a", "b", "c"], "x": [1, 3, None]}),
        (
            'n,x\n5" pipe,1\n"a\nb",2\n"c, ""d""",3',
            {"n": ['5" pipe', "a\nb", 'c, "d"'], "x": [1, 2, 3]},
        ),
        ('n,x\n"open,1\nb,2\n"c",3', {"n": ['"open', "b", "c"], "x": [1, 2, 3]}),
        ('"x"\n"1" 5\n"2" 7', {"x": [5, 7]}),
        ('a b c\n1 "" 2\n3 "u v" 4', {"a": [1, 3], "b": [None, "u v"], "c": [2, 4]}),
        (
            "a   b   c\n1   2   3\n4       6\n    8   9",
            {"a": [1, 4, None], "b": [2, None, 8], "c": [3, 6, 9]},
        ),
        (
            "Body weight  Brain\n3.4   44.5\n0.48   15.5",
            {"Body weight": [3.4, 0.48], "Brain": [44.5, 15.5]},
        ),
        (
            "City      Pop\nNew York  8.3\nBoston    0.7",
            {"City": ["New York", "Boston"], "Pop": [8.3, 0.7]},
        ),
        (
            "City Pop\nNew York 8.3\nBoston 0.7\nRome 2.8",
            {"City": ["New York", "Boston", "Rome"], "Pop": [8.3, 0.7, 2.8]},
        ),
    ],
)
def test_awkward_shapes(read, values, text, expected):
    table = read(text)
    assert values(table) == expected
    assert table.warnings == ()


@pytest.mark.parametrize(
    ("text", "names", "rows", "warning"),
    [
        ("Country,2015,2016\nA,1.5,2\nB,3,4", ["Country", "2015", "2016"], 2, "header row to 0"),
        ("A,1,2\nB,3,4", ["V1", "V2", "V3"], 2, "no header"),
        ("x,y,z\nkg,m,s\n1,2,3\n4,5,6", ["x", "y", "z"], 2, "line 2 under the header"),
        ("x,y\n1,2\n3,4\n4,1\n5", ["x", "y"], 4, "fewer than 2 fields in row 4 (line 5)"),
        ("x,y\n1,2\n3,4,5\n6,7", ["x", "y", "V3"], 3, "more than 2 fields in row 2 (line 3)"),
        ("x y\n1 2\n3\n4 5\n6 7", ["x", "y"], 4, "fewer than 2 fields in row 2"),
        ("Sales by region, in euros\nx,y\n1,2\n3,4", ["x", "y"], 2, "Skipped line 1"),
        ("x,y,,Output,\n1,2,,,\n3,4,,R2,0.9\n5,9,,,\n,,,n,3", ["x", "y"], 3, "2 columns of notes"),
        ("x,y\n-,-\n1,2\n3,4", ["x", "y"], 2, "line 2 under the header"),
        ("body weight age\n1 2\n3 4", ["V1", "V2"], 2, "3 words over 2 columns"),
        ("x,y\n1,2\nx,y\n3,4", ["x", "y"], 2, "repeated on line 3"),
        ("x,y\n1,2\n3,4\n5,9\n\na,b\n7,8", ["x", "y"], 3, "set the header row to 6"),
        ("1,5\n2,25\n3,75", ["V1", "V2"], 3, "decimal comma"),
    ],
)
def test_doubts_are_warned_of(read, text, names, rows, warning):
    table = read(text)
    assert (list(table.frame), len(table.frame)) == (names, rows)
    assert any(warning in sentence for sentence in table.warnings)
    assert set(table.warnings) <= set(table.notes)


def test_decimal_commas_between_commas_are_refused(read):
    with pytest.raises(CorrRegError, match="2 names but line 2 has 4 fields"):
        read("x,y\n1,5,2,5\n3,5,4,5")


@pytest.mark.parametrize(
    "text",
    [
        '"","mpg","cyl"\n"Mazda RX4",21,6\n"Valiant",18.1,6',
        '"mpg" "cyl"\n"Mazda RX4" 21 6\n"Valiant" 18.1 6',
        "           mpg cyl\nMazda RX4 21.0   6\nValiant   18.1   6",
    ],
)
def test_row_names_become_the_index(read, values, text):
    table = read(text)
    assert list(table.frame.index) == ["Mazda RX4", "Valiant"]
    assert values(table) == {"mpg": [21, 18.1], "cyl": [6, 6]}


def test_header_row_counts_lines_even_inside_quotes(read, values):
    text = '"A long\ntitle"\n\n10,20\n1,2\n3,4'
    assert values(read(text, header_row=4)) == {"10": [1, 3], "20": [2, 4]}
    assert values(read(text, header_row=0, separator=",")) == {"V1": [10, 1, 3], "V2": [20, 2, 4]}
    with pytest.raises(CorrRegError, match="that line is empty"):
        read(text, header_row=3)
    with pytest.raises(CorrRegError, match="last line is 6"):
        read(text, header_row=7)


@pytest.mark.parametrize("last", ["Total,9,15", "Sum:,9,15", ",9,15", "Mean,3,5", "all,9,15"])
def test_totals_are_kept_until_dropped(read, values, last):
    text = f"n,x,y\n1,1,2\n2,3,4\n4,5,9\n{last}"
    kept, dropped = read(text), read(text, drop_totals=True)
    assert kept.has_totals
    assert len(kept.frame) == 4
    assert "totals in row 4" in kept.warnings[0]
    assert values(dropped) == {"n": [1, 2, 4], **XY}
    assert dropped.has_totals
    assert dropped.warnings == ()


@pytest.mark.parametrize("last", ["Total Recall,7,1", "Average,7,1", "d,9,1"])
def test_ordinary_last_rows_are_no_totals(read, last):
    assert not read(f"n,x,y\na,1,2\nb,3,4\nc,5,9\n{last}").has_totals


def test_the_label_column_is_unique_text(read):
    assert read("g,name,x\nu,a,1\nu,b,2").label_column == "name"
    assert read("g,x\nu,1\nu,2").label_column is None

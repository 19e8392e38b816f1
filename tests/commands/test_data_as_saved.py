"""A data file gives the clean file's numbers, or a word on what is ambiguous."""

import pandas as pd
import pytest

import dynnb

MODEL = "var y; varexo x_1; model; y = y(-1) + x_1; end; initval_file(datafile='d.{}'); simul(periods=2);"


def run(tmp_path, text, encoding="utf-8"):
    (tmp_path / "d.csv").write_bytes(text.encode(encoding))
    (tmp_path / "m.mod").write_text(MODEL.format("csv"))
    return dynnb.load(tmp_path / "m.mod").path["y"].tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "y;x_1\r\n1,5;0\r\n0;-0,25\r\n0;2\r\n",
        'y,x_1\n"1,5",0\n0,"-0,25"\n0,2\n',
        "sep=;\nPrévisions, 2030;;\n;;\n;y;x_1\n0;1,5;0\n\n1;0;-0,25\n;;\n2;0;2\n;;\n",
        "Date\t Y\xa0\tX 1\n31/12/2029\t1.5\t0\n31/03/2030\t0\t\u20130.25\n30/06/2030\t0\t2E0\n",
        '```csv\nx_1,notes,y\n0,"a, b",1.5\n-.25,,\n+2,c,\n```\n',
    ],
)
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, text, encoding):
    assert run(tmp_path, text, encoding) == [1.5, 1.25, 3.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y;x_1\n1;0\n0;1,250\n0;2\n", "could mark decimals or thousands"),
        ("y;x_1\n1;0\n0;1.250\n0;2\n", "could mark thousands"),
        ("y,x_1\n1,5,0\n0,1\n0,2\n", "a decimal comma taken for a separator"),
        ("y,x_1\n1,0\n0,5%\n0,2\n", "row 3 of 'd.csv', column 'x_1' holds '5%'"),
        ("y,x_1,x_1\n1,0,0\n", "2 columns named 'x_1'"),
        ("year,y,x_1\n2032,1,0\n2031,0,1\n2030,0,2\n", "run back from 2032 to 2030"),
        ("day,y,x_1\n1/2/2031,1,0\n12/1/2030,0,1\n3/1/2030,0,2\n", "run back"),
    ],
)
def test_what_could_be_misread_is_named(tmp_path, text, message):
    with pytest.raises((dynnb.ModelError, dynnb.DynnbWarning), match=message):
        run(tmp_path, text)


def test_in_a_single_column_an_empty_row_could_be_a_missing_value(tmp_path):
    (tmp_path / "d.csv").write_text("y\n1\n2\n\n3\n")
    text = "var y; varexo e; model; y = e; end; shocks; var e = 1; end; varobs y; calib_smoother(datafile=d);"
    (tmp_path / "m.mod").write_text(text)
    with pytest.raises(dynnb.ModelError, match=r"row 4 of 'd\.csv' is empty"):
        dynnb.load(tmp_path / "m.mod")


@pytest.mark.parametrize("copies", [1, 2])
def test_the_only_sheet_that_holds_the_names_is_read(tmp_path, copies):
    with pd.ExcelWriter(tmp_path / "d.xlsx") as book:
        pd.DataFrame({"Read me": ["data follow"]}).to_excel(book, sheet_name="notes")
        for copy in range(copies):
            pd.DataFrame({"y": [1, 0, 0], "x_1": [0, 1, 2]}).to_excel(book, sheet_name=f"data {copy}", startrow=2)
    (tmp_path / "m.mod").write_text(MODEL.format("xlsx"))
    if copies == 1:
        assert dynnb.load(tmp_path / "m.mod").path["y"].tolist() == [1, 2, 4]
    else:
        with pytest.raises(dynnb.ModelError, match="2 sheets"):
            dynnb.load(tmp_path / "m.mod")

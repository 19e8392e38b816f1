"""A data file gives the clean file's numbers, or a word on what is ambiguous."""

import re
import zipfile
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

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
        ("year,y,x_1\n2030,1,0\n2031,0,1\nTotal,1,1\n", "'Total', has no date"),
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


SMOOTHER = """var y x; varexo e u; model; y = 0.5*y(-1) + e; x = 0.5*x(-1) + u; end;
shocks; var e = 1; var u = 1; end; varobs {}; calib_smoother(datafile={});"""
# Between a and b, an AR(1) with a root of 0.5 is expected at 0.4*(a + b).
GAP, FILLED = pd.DataFrame({"y": [1, None, 3, 4], "x": [1, None, 1, 1]}), [1, 1.6, 3, 4]


def smoothed(tmp_path, source, observed="y x"):
    (tmp_path / "m.mod").write_text(SMOOTHER.format(observed, source))
    return dynnb.load(tmp_path / "m.mod").smoother.variables["y"].tolist()


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("names", [["y"], ["y", "x"], ["x", "y"]])
@pytest.mark.parametrize("kind", [",", ";", "\t", "xlsx"])
def test_a_period_with_no_data_keeps_its_place(tmp_path, kind, names, index):
    if kind == "xlsx":
        GAP[names].to_excel(tmp_path / "d.xlsx", index=index)
    else:
        GAP[names].to_csv(tmp_path / "d.csv", sep=kind, index=index)
    # In a sheet with no index, the row could as well be a blank line.
    is_doubtful = kind == "xlsx" and not index
    with pytest.warns(dynnb.DynnbWarning, match="holds 1 empty row") if is_doubtful else nullcontext():
        assert smoothed(tmp_path, "d", "y") == pytest.approx(FILLED)


def test_an_observed_variable_with_no_data_draws_a_warning(tmp_path):
    (tmp_path / "d.CSV").write_text("y,x\n1,\n2,n/a\n")
    with pytest.warns(dynnb.DynnbWarning, match="no value at all for x"):
        assert smoothed(tmp_path, "d") == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        ("2001 2002 2003", [1, 3, 4]),
        ("2001 2003 2004", FILLED),
        ("2001Q4 2002Q1 2002Q2", [1, 3, 4]),
        ("2001Q3 2002Q1 2002Q2", FILLED),
        ("2001M12 2002M1 2002M2", [1, 3, 4]),
        ("01/01/2001 01/04/2001 01/07/2001", [1, 3, 4]),
        ("2001-01-31 2001-03-31 2001-04-30", FILLED),
    ],
)
def test_the_dates_tell_whether_an_empty_row_is_a_period(tmp_path, dates, expected):
    (tmp_path / "d.csv").write_text("date,y\n{},1\n,\n{},3\n{},4\n".format(*dates.split()))
    assert smoothed(tmp_path, "d", "y") == pytest.approx(expected)


def test_empty_rows_around_the_data_are_periods_for_a_smoother_which_says_so(tmp_path):
    (tmp_path / "d.csv").write_text("y,x\n,\n2,2\n3,3\n,\n\n")
    with pytest.warns(dynnb.DynnbWarning, match="starts with 1 empty row and ends with 1 empty row"):
        assert smoothed(tmp_path, "d") == pytest.approx([1, 2, 3, 1.5])


def test_a_path_does_not_close_up_over_an_empty_row(tmp_path):
    assert run(tmp_path, "y,x_1\n,\n1,0\n0,1\n0,2\n,\n") == [1, 2, 4]
    with pytest.raises(dynnb.ModelError, match="no value of 'x_1' in observation 2"):
        run(tmp_path, "y,x_1\n1,0\n,\n0,2\n")


def workbook_with_formula(path, stored, is_recalculated):
    """`stored` stands for the cell of y in period 2, as a program would write it."""
    pd.DataFrame({"y": [1, "=1+1", 3, 4], "x": [1, 1, 1, 1]}).to_excel(path, index=False, engine="openpyxl")
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            text = re.sub(r'<c r="A3".*?</c>', f'<c r="A3"{stored}</c>', text)
            archive.writestr(name, text.replace(' fullCalcOnLoad="1"', "") if is_recalculated else text)


@pytest.mark.parametrize("stored", ["><f>1+1</f><v></v>", "><f>1+1</f>", "><f>1+1</f><v>0</v>"])
def test_a_formula_that_was_never_computed_is_an_error(tmp_path, stored):
    workbook_with_formula(tmp_path / "d.xlsx", stored, is_recalculated=False)
    with pytest.raises(dynnb.ModelError, match=r"(?s)formula =1\+1 \(cell A3\).*save it"):
        smoothed(tmp_path, "d")
    assert smoothed(tmp_path, "d", "x") == [0, 0, 0, 0]


@pytest.mark.parametrize(
    ("stored", "value"), [("><f>1+1</f><v>2</v>", 2), ("><f>1-1</f><v>0</v>", 0), (' t="str"><f>""</f><v></v>', 1.6)]
)
def test_a_computed_formula_gives_its_value(tmp_path, stored, value):
    workbook_with_formula(tmp_path / "d.xlsx", stored, is_recalculated=True)
    assert smoothed(tmp_path, "d") == pytest.approx([1, value, 3, 4])


@pytest.mark.parametrize("sheet", ["late", "'late'", "2"])
def test_a_sheet_and_a_range_choose_the_cells(tmp_path, sheet):
    with pd.ExcelWriter(tmp_path / "d.xlsx") as book:
        (2 * GAP).to_excel(book, sheet_name="early")
        (3 * GAP).to_excel(book, sheet_name="late")
        GAP.to_excel(book, sheet_name="late", startrow=7, startcol=4)
    assert smoothed(tmp_path, f"d, xls_sheet={sheet}, xls_range=E8:G11") == pytest.approx(FILLED[:3])
    with pytest.raises(dynnb.ModelError, match="it has early and late"):
        smoothed(tmp_path, "d, xls_sheet=other")


# As Octave 7.3 saves them. The field of the structure must not be taken for the variable.
OCTAVE_STRUCTURE = (
    "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n# name: c\n# type: cell\n# rows: 1\n"
    "# columns: 1\n# name: <cell-element>\n# type: sq_string\n# elements: 1\n# length: 2\nhi\n\n\n"
    "# name: y\n# type: scalar\n9\n\n\n"
)


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ("matrix\n# rows: 4\n# columns: 1\n 1\n NaN\n 3\n 4", FILLED),
        ("matrix\n# rows: 1\n# columns: 4\n 1 NA 3 4", FILLED),
        ("double_range\n# base, limit, increment\n0.10000000000000001 0.29999999999999999 0.1", [0.1, 0.2, 0.3]),
        ("int32 matrix\n# ndims: 2\n 1 3\n  5\n  6\n  7", [5, 6, 7]),
    ],
)
@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8"), (" \r\n", "utf-8-sig")])
def test_the_text_that_octave_saves_is_read(tmp_path, record, expected, line_end, encoding):
    text = f"# Created by Octave 7.3.0\n# name: y\n# type: {record}\n\n\n{OCTAVE_STRUCTURE}"
    (tmp_path / "d.mat").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert smoothed(tmp_path, "d", "y") == pytest.approx(expected)


@pytest.mark.parametrize(
    "start", [b"Octave-1-L\0", b"\x89HDF\r\n", b"MATLAB 7.3 MAT-file", b"\x1f\x8b\x08", b" 1.0e+00\n"]
)
def test_another_format_of_mat_file_is_told_how_to_save(tmp_path, start):
    (tmp_path / "d.mat").write_bytes(start)
    with pytest.raises(dynnb.ModelError, match="save -v7"):
        smoothed(tmp_path, "d")


def test_a_time_series_that_dynare_saved_is_read(tmp_path):
    names = np.array([["x"], ["y"]], dtype=object)
    savemat(tmp_path / "d.mat", {"INIT__": "1Y", "FREQ__": 1, "NAMES__": names, "DATA__": GAP[["x", "y"]].to_numpy()})
    assert smoothed(tmp_path, "d") == pytest.approx(FILLED)

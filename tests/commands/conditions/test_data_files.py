from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import xlwt
from numpy.testing import assert_allclose
from scipy.io import savemat

import dynnb

MODEL = "var y; varexo u; model; y = 0.5*y(-2) + u(+1); end;"
DATA = pd.DataFrame({"y": [8, 4.5, 0, 0, 0, 0], "u": [0, 0, 0, 1, 2, 3.25]})
EXPECTED = [8, 4.5, 5, 4.25, 5.75]


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for (row, column), value in np.ndenumerate(np.array([DATA.columns, *DATA.to_numpy()], dtype=object)):
        sheet.write(row, column, value)
    book.save(path)


WRITERS = {
    ".csv": lambda path: DATA.to_csv(path, index=False),
    ".xlsx": lambda path: DATA.to_excel(path),
    ".xls": write_xls,
    ".mat": lambda path: savemat(path, {name: column.to_numpy() for name, column in DATA.items()}),
    ".m": lambda path: path.write_text("% data\ny = [8; 4.5; zeros(4, 1)];\nu = [0 0 0 1 ...\n 2];\nu(6) = 3.25;"),
}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solved(source, command="initval_file", **keywords):
    return dynnb.run(f"{MODEL} {command}({source}); simul(periods=3);", **keywords).path.loc[:3, "y"]


@pytest.mark.parametrize("extension", WRITERS)
@pytest.mark.parametrize("option", ["filename = paths", "datafile='paths{}'", "datafile=paths{}"])
def test_every_format_with_or_without_its_extension(tmp_path, extension, option):
    WRITERS[extension](tmp_path / f"paths{extension}")
    assert_allclose(solved(option.format(extension)), EXPECTED)


@pytest.mark.parametrize("option", ["series", "datafile"])
def test_a_dataframe_serves_as_a_file_and_enters_the_text(option):
    session = dynnb.run(f"{MODEL} initval_file({option}=data); simul(periods=3);", inputs={"data": DATA})
    assert_allclose(dynnb.run(session.to_mod()).path.loc[:3, "y"], EXPECTED)


@pytest.mark.parametrize(
    "window",
    ["first_obs=3", "first_obs=3, nobs=6", "last_obs=8, nobs=6", "first_simulation_period=5", "first_obs=2000Q3"],
)
def test_options_choose_the_observations(window):
    longer = pd.concat([DATA.tail(2), DATA, DATA.head(1)]).set_axis(pd.period_range("2000Q1", periods=9, freq="Q"))
    longer.to_csv("long.csv")
    assert_allclose(solved(f"datafile=long, {window}"), EXPECTED)
    assert_allclose(solved(f"series=long, {window}", inputs={"long": longer}), EXPECTED)


@pytest.mark.parametrize(
    ("window", "history"), [("nobs=2", [8, 4.5]), ("last_obs=3", [4.5, 0]), ("first_simulation_period=3", [8, 4.5])]
)
def test_the_history_from_a_file(window, history):
    DATA.to_csv("past.csv", index=False)
    assert_allclose(
        solved(f"datafile=past, {window}", "histval_file"), [*history, *np.tile(history, 2)[:3] / [2, 2, 4]]
    )


def test_a_csv_as_a_european_spreadsheet_saves_it(tmp_path):
    rows = ["My data;;", ";;", "date; Y ;u", *(f"{n};{y};{u}".replace(".", ",") for n, y, u in DATA.itertuples()), ";;"]
    (tmp_path / "d.csv").write_bytes("\r\n".join(rows).encode("utf-8-sig"))
    assert_allclose(solved("datafile=d"), EXPECTED)


def test_a_models_data_is_found_beside_it_by_later_cells_and_by_its_text(tmp_path):
    (tmp_path / "sub").mkdir()
    DATA.to_csv(tmp_path / "sub" / "d.csv")
    (tmp_path / "sub" / "m.mod").write_text(f"{MODEL} perfect_foresight_setup(periods=3, datafile='d.csv');")
    session = dynnb.load("sub/m.mod")
    session.run("perfect_foresight_solver;")
    assert_allclose(dynnb.run(session.to_mod()).path.loc[:3, "y"], EXPECTED)


def test_a_longer_file_is_cut_as_in_dynare_with_a_warning():
    pd.concat([DATA, DATA]).to_csv("d.csv")
    with pytest.warns(dynnb.DynnbWarning, match="6 observations are needed .* gives 12"):
        assert_allclose(solved("datafile=d"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "command", "message"),
    [
        (
            "y,u\n1,2\n",
            "initval_file",
            r"6 observations are needed \(2 lags, 3 periods and 1 lead\), and 'd.csv' gives 1",
        ),
        ("y,u\n1,2\n1,2\n1,2\n", "histval_file", "needs 2 observations, one for each lag, and 'd.csv' gives 3"),
        ("y,uu\n1,2\n", "initval_file", "no column for u; it has y and uu"),
        ("y,u,y\n1,2,3\n", "initval_file", "2 columns named 'y'"),
        ("y,u\n1,2\n1,5,2\n", "histval_file", "row 3 .* has 3 cells"),
        ("y;u\n1,234;2\n1;2\n", "histval_file", "decimals or thousands"),
        ("y,u\n1,2\nabc,2\n", "histval_file", "row 3 .* holds 'abc'"),
        ("y,u\n1,2\n,2\n", "histval_file", "no value of 'y' in observation 2"),
    ],
)
def test_bad_data_says_what_was_expected_and_found(tmp_path, text, command, message):
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(dynnb.ModelError, match=message):
        solved("datafile=d", command)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "no data file 'd'"),
        ({"d.csv": "", "d.m": ""}, "could be d.m or d.csv"),
        ({"d.xlsx": "junk"}, "cannot read 'd.xlsx'"),
        ({"d.m": "system('ls');"}, "only plain assignments"),
    ],
)
def test_bad_files_are_named(tmp_path, files, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(dynnb.ModelError, match=message):
        solved("datafile=d")


def test_a_workbook_with_a_lost_drawing_and_a_wrong_size(tmp_path):
    pd.DataFrame({"y": [8, 0, 0], "x": [0, 1, 2]}).to_excel(tmp_path / "clean.xlsx", index=False)
    schemas = "http://schemas.openxmlformats.org"
    link = f'<Relationship Id="a" Type="{schemas}/officeDocument/2006/relationships/drawing" Target="../lost.xml"/>'
    with ZipFile(tmp_path / "clean.xlsx") as clean, ZipFile(tmp_path / "data.xlsx", "w") as odd:
        for name in clean.namelist():
            odd.writestr(name, clean.read(name).replace(b"A1:B4", b"A1:A1"))
        links = f'<Relationships xmlns="{schemas}/package/2006/relationships">{link}</Relationships>'
        odd.writestr("xl/worksheets/_rels/sheet1.xml.rels", links)
    text = "var y; varexo x; model; y = y(-1)/2 + x; end; initval_file(datafile=data); simul(periods=2);"
    (tmp_path / "model.mod").write_text(text)
    assert dynnb.load(tmp_path / "model.mod").path["y"].tolist() == pytest.approx([8, 5, 4.5])

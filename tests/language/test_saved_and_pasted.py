"""However a model was saved or pasted, it gives the path of y = 0.5 y(-1) - 0.25 x."""

import re
import unicodedata

import pytest

import dynnb

CLEAN = """// COMMENT
@#define names = ["y"]
@#for name in names when true
var @{name} (long_name='LABEL');  % COMMENT
@#endfor
varexo x; parameters inflation; /* COMMENT */
inflation = 0.9;
row = [0.5 -0.25]';
set_param_value('inflation', row(1));
model(linear);
  [name='law'] y = inflation*y(-1) - x/2^2 + 0*steady_state(y) + log(1);
end;
histval; y(0) = 8; end;
shocks; var x; periods 2; values -4; end;
perfect_foresight_setup(periods=3);
perfect_foresight_solver;
"""
PATH = [8, 4, 3, 1.5]


def loaded(tmp_path, data, name="m.mod"):
    (tmp_path / name).write_bytes(data)
    return dynnb.load(tmp_path / name)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        *(
            (name, "Galí \u2013 \u8cc7\u672c")
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("cp1252", "Galí\u2019s déficit\u2026"),
        # The second bytes of these characters are those of a backslash, an at sign and a brace.
        ("shift_jis", "\u8868\u30a1{ \u672c\u80fd"),
        ("gbk", "\u8d44\u672c\u4e02{"),
        ("big5", "\u8a31\u529f\u84cb\u4e00{"),
        ("euc_kr", "\uc790\ubcf8"),
        ("iso2022_jp", "\u8cc7\u672c\u304a\u308b\u3081"),
    ],
)
def test_any_encoding_with_any_line_end(tmp_path, encoding, words, end):
    text = CLEAN.replace("COMMENT", words).replace("\n", end)
    assert loaded(tmp_path, text.encode(encoding)).path["y"].tolist() == PATH


@pytest.mark.parametrize("encoding", ["utf-8", "shift_jis", "gbk", "big5"])
def test_a_wide_space_before_a_command(tmp_path, encoding):
    text = CLEAN.replace("\nhistval", "\n\u3000\u3000histval")
    assert loaded(tmp_path, text.encode(encoding)).path["y"].tolist() == PATH


def test_lines_in_two_encodings_and_an_old_end_of_file(tmp_path):
    data = "// déficit\n".encode("cp1252") + CLEAN.replace("-", "\u2212").encode() + b"\x1a"
    assert loaded(tmp_path, data).path["y"].tolist() == PATH


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" ", "\xa0"),
        (" ", "\u202f"),
        ("\n", "\n\u200b"),
        ("\n", "\n\ufeff"),
        ("\n", "\u2028"),
        ("-", "\u2212"),
        ("-", "\u2013"),
        ("n*y", "n\u2217y"),
        ("n*y", "n\xd7y"),
        ("^", "\u02c6"),
        ("fl", "\ufb02"),
        ("hist", "hist\xad"),
        (";", "\uff1b"),
        ("'", "\u2019"),
        ("'inflation'", "\u2018inflation\u2019"),
        ("'law'", "`law\u2019"),
        ('"y"', "\u201cy\u201d"),
    ],
)
def test_signs_pasted_from_a_pdf(old, new):
    session = dynnb.run(CLEAN.replace(old, new))
    assert session.path["y"].tolist() == dynnb.run(session.to_mod()).path["y"].tolist() == PATH


@pytest.mark.parametrize("quotes", ["''", "\u2018\u2019"])
def test_a_label_keeps_its_own_signs(quotes):
    label = "Tobin\u2019s q, 1990\u20132000"
    session = dynnb.run(CLEAN.replace("'LABEL'", quotes[0] + label + quotes[1]))
    assert session.simulation.plot("y").axes[0].get_title() == f"{label} (y)"


@pytest.mark.parametrize(
    "line", ["\u2022 steady;", "\xe9 = 0.9;", "12 inflation = 0.1;", "> steady;", "a = 2\xb2;", "\x07x = 1;"]
)
def test_a_stray_sign_does_not_make_a_line_vanish(line):
    with pytest.raises(dynnb.ModelError, match="line 13"):
        dynnb.run(CLEAN.replace("histval", f"{line}\nhistval"))


@pytest.mark.parametrize("case", [str.upper, str.title])
def test_keywords_in_capitals(case):
    words = "define for in when true endfor var long_name varexo parameters model linear end steady_state log histval"
    pattern = rf"\b({'|'.join(words.split())}|shocks|periods|values|perfect_\w+)\b"
    assert dynnb.run(re.sub(pattern, lambda word: case(word[0]), CLEAN)).path["y"].tolist() == PATH


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_paths_with_spaces_and_accents(tmp_path, form):
    (folder := tmp_path / "l'économie d\u2019été 100%").mkdir()
    text = CLEAN.replace("histval; y(0) = 8; end;", "histval_file(datafile='données 1');")
    for name, content in (("le modèle.mod", text), ("données 1.csv", "y,x\n8,0\n")):
        (folder / unicodedata.normalize(form, name)).write_text(content, encoding="utf-8")
    session = loaded(folder, '@#include "le modèle.mod"'.encode("cp1252"), "ma première.mod")
    assert session.path["y"].tolist() == dynnb.run(session.to_mod()).path["y"].tolist() == PATH


@pytest.mark.parametrize("data", [b"PK\x03\x04\x00\x00\x08word/", b"{\\rtf1 var y;}", b"%PDF-1.4"])
def test_a_document_is_no_model_file(tmp_path, data):
    with pytest.raises(dynnb.ModelError, match="no plain text"):
        loaded(tmp_path, data)

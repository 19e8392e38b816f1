"""The parser knows Dynare's grammar, whether or not a statement can be run."""

import pytest

from dynnb import ModelError
from dynnb.commands.declaration import Role, declarations
from dynnb.language import keywords
from dynnb.language.parser import parse, parse_text
from dynnb.language.source import Source


def test_each_declared_command_has_a_shape_that_the_parser_reads():
    for keyword, declaration in {**declarations(is_continuous=True), **declarations(is_continuous=False)}.items():
        assert keyword in keywords.KEYWORDS
        assert keyword not in keywords.UNPARSED_BLOCKS or declaration.role is Role.SKIPPED


def test_a_command_needs_no_declaration_to_be_parsed():
    (statement,) = parse_text("shock_decomposition(nograph) y, c;", "text")
    assert [name.name for name in statement.names] == ["y", "c"]
    assert statement.option("nograph")


def test_a_line_of_weights_has_one_name_or_two_and_then_any_expression():
    (block,) = parse_text("optim_weights; y (1 + a); y, pie -w; end;", "text")
    assert [[name.name for name in entry.targets] for entry in block.entries] == [["y"], ["y", "pie"]]
    assert block.entries[1].value.span.written == "-w"


@pytest.mark.parametrize("line", ["y = 1;", "y, 1;", "y;", "y, pie, 1;"])
def test_a_wrong_line_of_weights_is_shown_its_shape(line):
    with pytest.raises(ModelError, match="reads 'name value;' or 'name, name value;'"):
        parse_text(f"optim_weights; {line} end;", "text")


def test_a_keyword_can_be_refused_before_the_syntax_error_in_its_statement():
    def refuse(keyword, span):
        raise ModelError(f"no {keyword} at {span.written}")

    with pytest.raises(ModelError, match="no model_comparison at Model_comparison"):
        parse(Source.plain("Model_comparison a(0.5) b(0.5;", "text"), check_keyword=refuse)

"""Checking the options of a statement against its declaration, as soon as its cell is read."""

from functools import cache

from dynnb.commands.declaration import CommandDeclaration, declaration_of, declarations
from dynnb.errors import ModelError, closest, listing
from dynnb.language.keywords import TAKE_NAMES
from dynnb.language.syntax import Keyworded, Option


@cache
def option_forms(declaration: CommandDeclaration) -> dict[str, str]:
    """Each option that a command takes, by its name in lower case: with '=' if it takes a value, '?' if it may."""
    working = {name: each.form for name, each in declaration.option_fields.items()}
    return working | {name: name + form for name, form in declaration.ignored_options.items() if form != "=0"}


def check_options(statement: Keyworded, is_continuous: bool) -> None:
    declaration, keyword = declaration_of(statement, is_continuous), statement.keyword
    for option in statement.options:
        if is_continuous and option.name and statement.option(option.name) is not option:
            raise ModelError(f"{keyword} has this option twice", option.span)
    # initval(steady) reports a wrong keyword itself.
    if declaration.takes_any_option or not statement.options or (keyword == "initval" and statement.option("steady")):
        return
    forms = option_forms(declaration)
    for option in statement.options:
        name = option.name or "positional"
        if declaration.ignored_options.get(name) == "=0" and option.text == "0":
            continue
        if name in declaration.refused_options:
            message = f"dynnb does not support the option '{name}' of {keyword}"
            raise ModelError(message, option.span, declaration.refused_options[name])
        if name not in forms:
            message = f"'{option.name or option.span.brief()}' is no option of {keyword}"
            raise ModelError(message, option.span, _hint(declaration, option))
        takes_value, is_free = forms[name].endswith("="), forms[name].endswith("?")
        if option.name and not is_free and takes_value != (option.text is not None):
            raise ModelError(f"the option '{name}' takes {'a' if takes_value else 'no'} value", option.span)


def _hint(declaration: CommandDeclaration, option: Option) -> str:
    """The next step after an option that the command does not have."""
    forms = option_forms(declaration)
    if not forms and declaration.keyword in TAKE_NAMES:
        return f"write the names without brackets: {declaration.keyword} c k;"
    if declaration.needs and option.name in declarations(is_continuous=False)[declaration.needs].option_fields:
        return f"give it to {declaration.needs}"
    if option.name and (near := closest(option.name, forms)):
        return f"did you mean '{near}'?"
    return f"it takes {listing(each.name for each in declaration.option_fields.values()) or 'none'}"

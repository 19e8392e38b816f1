"""What a statement reads and writes, and whether a MATLAB line can be skipped."""

import re
from collections.abc import Container, Iterator

from dynnb.language.keywords import KEYWORDS, PLANNER_DISCOUNT, words
from dynnb.language.syntax import (
    Assignment,
    Call,
    Control,
    Expression,
    Field,
    Invocation,
    Keyworded,
    Moment,
    Name,
    ParameterAssignment,
    ShockPath,
    ShocksBlock,
    Statement,
    StateSpace,
    Text,
    ValuesBlock,
    dotted,
    flatten,
    walk,
)
from dynnb.matlab.evaluator import is_plain
from dynnb.matlab.inert_fields import changes_no_number

DYNARE_STRUCTURES = ("M_", "oo_", "options_", "ys0_", "ex0_", "Sigma_e")

# Plotting, printing and housekeeping: none of these changes a variable.
HARMLESS = words("""
    figure subplot tiledlayout nexttile plot plot3 plotyy semilogx semilogy loglog bar barh area stairs stem
    scatter hist histogram fill patch line surf mesh contour quiver errorbar hline vline xline yline refline
    title sgtitle suptitle subtitle xlabel ylabel zlabel legend text annotation axis axes xlim ylim zlim xticks
    yticks xticklabels yticklabels xtickangle xtickformat ytickformat yyaxis datetick grid hold box set get gca
    gcf clf cla shg close colormap colorbar colororder linkaxes view orient drawnow print saveas savefig
    exportgraphics hgsave dyn_saveas dyn_figure matlab2tikz export_fig
    disp display fprintf printf sprintf puts fdisp fflush warning format more echo diary skipline dyntable
    dyn_latex_table table array2table num2str mat2str disp_steady_state who whos beep
    save csvwrite dlmwrite xlswrite writetable writematrix writecell fopen fclose mkdir rmdir delete
    clc clear clearvars home tic toc pause addpath rmpath pkg rng global dbstop profile pwd
    dynare_version collect_latex_files write_latex_definitions write_latex_parameter_table
    write_latex_prior_table send_endogenous_variables_to_workspace dyn2vec
""")
SETTERS = words("set_param_value set_shock_stderr_value set_dynare_seed")
FLOW = words("error assert return break continue")
# These reach beyond their result, wherever they are called.
_FAR_REACHING = words("eval evalc evalin feval run source dynare set_param_value steady_ make_ex_ make_y_")
_CALLED = re.compile(r"(?<![\w.'\"])([^\W\d]\w*)\s*\(")


def far_reaching_call(statement: Assignment | Invocation) -> str | None:
    """The first function that the line calls which could change more than its result, such as `eval`."""
    if "(" not in (written := statement.span.written):
        return None
    code = re.sub(r"(?<![\w)\]}.'])'[^'\n]*'", "''", written)
    called = (name for name in _CALLED.findall(code) if name in _FAR_REACHING or (name in KEYWORDS and name != "var"))
    return next(called, None)


def quoted_name(call: Expression | None, function: str) -> str | None:
    """The quoted first argument of a call to `function`: 'beta' for set_param_value('beta', ...)."""
    if isinstance(call, Call) and dotted(call) == function and call.arguments:
        return call.arguments[0].value if isinstance(call.arguments[0], Text) else None
    return None


def changes_results(statement: Statement, chart_keywords: Container[str]) -> bool:
    """Whether it touches the model or an experiment, and not just helper variables or the commands that only draw."""
    for each in flatten([statement]):
        if isinstance(each, ParameterAssignment):
            return True
        if isinstance(each, Keyworded) and each.keyword not in chart_keywords:
            return True
        if isinstance(each, Invocation) and each.word in SETTERS:
            return True
        if isinstance(each, Assignment) and any(_can_change_results(dotted(target)) for target in each.targets):
            return True
    return False


def _can_change_results(name: str) -> bool:
    return is_dynares(name) and not changes_no_number(name)


def is_dynares(name: str) -> bool:
    """Whether this is one of Dynare's structures, or a field of one."""
    return name.partition(".")[0] in DYNARE_STRUCTURES


def writes(statement: Statement) -> set[str]:
    """The parameters and helper variables that it assigns."""
    names: set[str | None] = set()
    for each in flatten([statement]):
        match each:
            case ParameterAssignment():
                names.add(each.target.name)
            case Assignment():
                names.update(dotted(target) for target in each.targets)
            case Invocation():
                names.add(quoted_name(each.value, "set_param_value"))
            case Control():
                names.update(branch.variable for branch in each.branches)
            case Keyworded(keyword="ramsey_model" | "discretionary_policy"):
                names.add(PLANNER_DISCOUNT)
    return {name for name in names if name}


def reads(statement: Statement) -> set[str]:
    """The names that it evaluates where it stands. The equations are not read until a command needs them."""
    names = set()
    for each in flatten([statement]):
        for node in (node for expression in _expressions(each) for node in walk(expression)):
            if isinstance(node, Name | Field):
                names.add(dotted(node))
            elif name := quoted_name(node, "get_param_by_name"):
                names.add(name)
    return names


def _expressions(statement: Statement) -> Iterator[Expression]:
    """The expressions that a statement evaluates itself, without those of the statements under it."""
    if isinstance(statement, ParameterAssignment | Assignment | Invocation) and statement.value:
        yield statement.value
    if isinstance(statement, Assignment):
        yield from (target for target in statement.targets if not is_plain(target))
    if isinstance(statement, Control):
        yield from (branch.value for branch in statement.branches if branch.value)
    if isinstance(statement, Keyworded) and statement.keyword not in ("var", "trend_var", "log_trend_var"):
        yield from (option.value for option in statement.options if option.value)
    if isinstance(statement, ValuesBlock) and statement.keyword != "steady_state_model":
        yield from (part for entry in statement.entries for part in (entry.start, entry.value) if part)
    if isinstance(statement, StateSpace):
        yield from (part for axis in statement.axes for part in (axis.lower, axis.upper, axis.nodes))
    if isinstance(statement, ShocksBlock):
        for entry in statement.entries:
            if isinstance(entry, ShockPath):
                yield from (part for formula in entry.formulas for part in formula if part)
            else:
                yield from [entry.value] if isinstance(entry, Moment) else entry.values

"""Ways to write a model differently that must not change its solution.

Each takes a case, the tables of its results and a `Random`. It returns a new case, or None if it does not apply.
"""

import re
from dataclasses import replace

from invariance.random_models import dated, lines

from dynnb.language import syntax
from dynnb.language.parser import parse_text

LEVEL_BLOCKS = ("initval", "endval", "steady_state_model", "initial_guess")
# Such files give values by position, or keep them where a rewrite of the text cannot reach.
OUTSIDE_VALUES = r"\b(?:initval_file|histval_file|load_params_and_steady_state)\b"
BY_POSITION = r"\boo_\.(?:steady_state|endo_simul|exo_simul|dr\.ys)\b"


class Editor:
    """The statements of a case, and the edits to be made to its text."""

    def __init__(self, case):
        self.case = case
        self.statements = list(syntax.flatten(parse_text(case.text, "model")))
        self.edits = []

    def find(self, *keywords):
        return [each for each in self.statements if getattr(each, "keyword", None) in keywords]

    def names(self, *keywords):
        return [item.name for declaration in self.find(*keywords) for item in declaration.items]

    def mentions(self, pattern):
        return bool(re.search(pattern, re.sub(r"(?://|%).*", "", self.case.text)))

    def is_continuous(self):
        return bool(self.find("simulate"))

    def equations(self):
        return [entry for block in self.find("model") for entry in block.entries if isinstance(entry, syntax.Equation)]

    def model_expressions(self):
        for block in self.find("model"):
            for entry in block.entries:
                parts = [entry.left, entry.right] if isinstance(entry, syntax.Equation) else [entry.value]
                yield from filter(None, parts)

    def source(self, span):
        return self.case.text[span.start : span.end]

    def put(self, span, text):
        self.edits.append((span.start, span.end, text))

    def insert(self, position, text):
        self.edits.append((position, position, text))

    def multiply(self, expression, factor):
        self.insert(expression.span.start, f"({factor!r}*(")
        self.insert(expression.span.end, "))")

    def append(self, block, text):
        self.insert(self.case.text.lower().rindex("end", 0, block.span.end), text)

    def add_variables(self, equations):
        """Declare each key, and give it the right side that is its value."""
        self.insert(self.find("var")[-1].span.end, f"\nvar {' '.join(equations)};")
        self.append(self.find("model")[-1], lines(equations))

    def finish(self, **changes):
        text, pieces, position = self.case.text, [], 0
        for start, end, new in sorted(self.edits, key=lambda edit: edit[:2]):
            pieces += [text[position:start], new]
            position = end
        return replace(self.case, text="".join(pieces) + text[position:], **changes)


def occurrences(node, names):
    """The span, the name and the lead of each use of one of the variables. `diff(x)` counts as one use of x."""
    callee = getattr(node.callee, "name", None) if isinstance(node, syntax.Call) else None
    if isinstance(node, syntax.Name) and node.name in names:
        yield node.span, node.name, 0
    elif callee in names:
        yield node.span, callee, int(re.sub(r"[\s()]", "", node.arguments[0].span.written))
    elif callee in ("diff", "steady_state") and getattr(node.arguments[0], "name", None) in names:
        yield node.span, node.arguments[0].name, 0
    else:
        for child in syntax.children(node):
            yield from occurrences(child, names)


def _header(statement):
    options = ", ".join(option.span.written for option in statement.options)
    return f"{statement.keyword}({options})" if options else statement.keyword


def shuffle_declarations(case, tables, random):
    editor = Editor(case)
    if editor.mentions(BY_POSITION):
        return None
    # The order of the shocks is that of the Cholesky factor and of the random draws, so there it does matter.
    is_drawn = any(command.option("periods") for command in editor.find("stoch_simul"))
    is_correlated = any(
        isinstance(entry, syntax.Moment) and len(entry.targets) == 2
        for block in editor.find("shocks")
        for entry in block.entries
    )
    for declaration in editor.find("var", "parameters") + ([] if is_correlated or is_drawn else editor.find("varexo")):
        names = [item.name for item in declaration.items]
        editor.put(declaration.span, f"{_header(declaration)} {' '.join(random.sample(names, len(names)))};")
    return editor.finish()


def shuffle_equations(case, tables, random):
    editor = Editor(case)
    for block in editor.find("model"):
        equations = [entry for entry in block.entries if isinstance(entry, syntax.Equation)]
        texts = [
            f"#{entry.target.name} = {editor.source(entry.value.span)};"
            for entry in block.entries
            if entry not in equations
        ]
        texts += [_equation_text(editor, equation) for equation in random.sample(equations, len(equations))]
        editor.put(block.span, "\n".join([f"{_header(block)};", *texts, "end;"]))
    return editor.finish()


def _equation_text(editor, equation):
    tags = ", ".join(f"{key}='{value}'" if value else key for key, value in equation.tags.items() if key != "name")
    text = " = ".join(editor.source(side.span) for side in (equation.left, equation.right) if side)
    if equation.condition:
        text += f" _|_ {editor.source(equation.condition.span)}"
    return f"[{tags}] {text};" if tags else f"{text};"


def _some(items, random):
    return random.sample(items, min(len(items), random.choice([1, 1, 2, 3])))


def _scale_equations(case, random, factor):
    editor = Editor(case)
    for equation in _some(editor.equations(), random):
        for side in filter(None, (equation.left, equation.right)):
            editor.multiply(side, factor)
    return editor.finish()


def enlarge_equations(case, tables, random):
    return _scale_equations(case, random, 1e6)


def shrink_equations(case, tables, random):
    return _scale_equations(case, random, 1e-6)


def rescaled(case, units):
    """The case in which each variable in `units` is that many times as large."""
    editor = Editor(case)
    expressions = [*editor.model_expressions(), *(each.value for each in editor.find("planner_objective"))]
    for block in editor.find(*LEVEL_BLOCKS, "histval", "homotopy_setup"):
        for entry in block.entries:
            values = list(filter(None, (entry.start, entry.value)))
            expressions += values
            if entry.target.name in units:
                for value in values:
                    editor.multiply(value, units[entry.target.name])
    for expression in expressions:
        for span, name, _ in occurrences(expression, units):
            editor.put(span, f"({editor.source(span)}/{units[name]!r})")
    for block in editor.find("shocks", "conditional_forecast_paths", "perfect_foresight_controlled_paths"):
        for entry in block.entries:
            _rescale_shock(editor, entry, units)
    if editor.is_continuous() and not editor.find("steady_state_model", "initial_guess"):
        # The default guess is 1 in any unit.
        editor.insert(len(case.text), f"initial_guess;\n{lines(units)}end;\n")
    data = None if case.data is None else case.data * [units.get(name, 1) for name in case.data]
    return editor.finish(units=units, data=data)


def _rescale_shock(editor, entry, units):
    if isinstance(entry, syntax.Shock):
        if entry.target.name in units and entry.op != "multiply":
            for value in entry.values:
                editor.multiply(value, units[entry.target.name])
    elif isinstance(entry, syntax.Moment) and entry.kind != "corr":
        factors = [units.get(target.name, 1.0) for target in entry.targets]
        factor = factors[0] if entry.kind == "stderr" else factors[0] * factors[-1]
        if factor != 1:
            editor.multiply(entry.value, factor)


def _scale_variables(case, random, keywords, factor):
    editor = Editor(case)
    if editor.mentions(f"{OUTSIDE_VALUES}|{BY_POSITION}|relative_irf|deflator"):
        return None
    bounds = " ".join(
        editor.source(equation.condition.span) if equation.condition else equation.tags.get("mcp", "")
        for equation in editor.equations()
    )
    kept = set(re.findall(r"\w+", bounds))
    if case.data is None:
        kept |= {name.name for command in editor.find("varobs") for name in command.names}
    names = _some([name for name in editor.names(*keywords) if name not in kept], random)
    return rescaled(case, dict.fromkeys(names, factor)) if names else None


def enlarge_variables(case, tables, random):
    return _scale_variables(case, random, ["var"], 1e6)


def shrink_variables(case, tables, random):
    return _scale_variables(case, random, ["var"], 1e-6)


def rescale_shocks(case, tables, random):
    if Editor(case).is_continuous():
        return None
    return _scale_variables(case, random, ["varexo", "varexo_det"], random.choice([1e6, 1e-6]))


def add_reporting_variables(case, tables, random):
    """Gross growth rates, changes and expected changes, which no other equation reads."""
    editor = Editor(case)
    if editor.mentions(f"{OUTSIDE_VALUES}|{BY_POSITION}|deflator"):
        return None
    levels = [table.frame for label, table in tables.items() if label.startswith(("steady_state", "path"))]
    # histval sets to 0 what it omits.
    may_divide = levels and not editor.find("histval") and not editor.find("model")[0].option("linear")
    # The tables show only the last of several steady states.
    may_divide = may_divide and len(editor.find("stoch_simul")) < 2
    equations = {}
    for name in _some(editor.names("var"), random):
        forms = [f"1 + {name} - {name}(-1)", f"1 + {name}(+1) - {name}"]
        if not editor.find("histval"):
            forms.append(f"1 + {name} - {name}(-4)")
        if may_divide and all((frame[name] > 1e-6).all() for frame in levels):
            forms += [f"{name}/{name}(-1)", f"1 + 100*log({name}/{name}(-1))"]
        if editor.is_continuous():
            forms = [f"1 + {name}", f"1 + {name}^2"]
        equations[f"{name}_report"] = random.choice(forms)
    editor.add_variables(equations)
    if editor.is_continuous():
        for block in editor.find("steady_state_model"):
            editor.append(block, lines(equations))
    else:
        for block in editor.find(*LEVEL_BLOCKS):
            editor.append(block, lines(dict.fromkeys(equations, 1)))
    return editor.finish()


def _write_out(editor, word, step):
    """Replace each lead or lag beyond one period by a chain of copies. Returns each copy's variable and shift."""
    if editor.mentions(f"{OUTSIDE_VALUES}|{BY_POSITION}|deflator"):
        return {}
    predetermined = editor.names("predetermined_variables")
    names, copies, equations = [name for name in editor.names("var") if name not in predetermined], {}, {}
    for expression in editor.model_expressions():
        for span, name, shift in occurrences(expression, names):
            previous = name
            for distance in range(1, shift * step):
                copy = f"{name}_{word}{distance}"
                copies[copy], equations[copy] = (name, distance * step), dated(previous, step)
                previous = copy
            if previous != name:
                editor.put(span, dated(previous, step))
    if copies:
        editor.add_variables(equations)
        for block in editor.find(*LEVEL_BLOCKS):
            given = {target.name for entry in block.entries for target in entry.targets}
            editor.append(block, lines({copy: name for copy, (name, _) in copies.items() if name in given}))
    return copies


def write_out_lags(case, tables, random):
    """x(-3) becomes x_lag2(-1), with x_lag2 = x_lag1(-1) and x_lag1 = x(-1)."""
    editor = Editor(case)
    copies = _write_out(editor, "lag", -1)
    if not copies:
        return None
    copy_of = {term: copy for copy, term in copies.items()}
    for block in editor.find("histval"):
        for entry in block.entries:
            if entry.period and entry.target.name in editor.names("var"):
                copy = copy_of.get((entry.target.name, entry.period))
                editor.put(entry.span, f"{copy}(0) = {editor.source(entry.value.span)};" if copy else "")
    return editor.finish(copies=copies)


def write_out_leads(case, tables, random):
    """x(+2) becomes x_lead1(+1), with x_lead1 = x(+1)."""
    # At order 2 this is another model, since the expectation of f(x) is not f of the expectation of x.
    if "policy" in tables and tables["policy"].frame.index.str.contains("*", regex=False).any():
        return None
    editor = Editor(case)
    return editor.finish() if _write_out(editor, "lead", 1) else None


REWRITES = [
    shuffle_declarations,
    shuffle_equations,
    enlarge_equations,
    shrink_equations,
    enlarge_variables,
    shrink_variables,
    rescale_shocks,
    add_reporting_variables,
    write_out_lags,
    write_out_leads,
]

"""Values and derivatives of random expressions, against SymPy."""

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

import dynnb
from dynnb.model.graph import Kind
from dynnb.model.operations import ONE_ARGUMENT

NAMES = {"y(-1)": -1, "y": 0, "y(+1)": 1}
SYMBOLS = {name: sympy.Symbol(f"s{index}", real=True) for index, name in enumerate([*NAMES, "p"])}
FUNCTIONS = {
    **{name: getattr(sympy, name, None) for name in ONE_ARGUMENT},
    "abs": lambda x: sympy.sqrt(x**2, evaluate=False),
    "sign": lambda x: sympy.Piecewise((1, x > 0), (-1, True)),
    "log10": lambda x: sympy.log(x, 10),
    "cbrt": lambda x: x ** sympy.Rational(1, 3),
    "normcdf": lambda x: (1 + sympy.erf(x / sympy.sqrt(2))) / 2,
    "normpdf": lambda x: sympy.exp(-(x**2) / 2) / sympy.sqrt(2 * sympy.pi),
}
PAIRS = {
    "({} + {})": lambda a, b: a + b,
    "({} - {})": lambda a, b: a - b,
    "({}*{})": lambda a, b: a * b,
    "({}/{})": lambda a, b: a / b,
    "({})^({})": lambda a, b: a**b,
    "(-{}*{})": lambda a, b: -a * b,
    "max({}, {})": lambda a, b: sympy.Piecewise((a, a > b), (b, True)),
    "min({}, {})": lambda a, b: sympy.Piecewise((a, a < b), (b, True)),
    "({} > {})": lambda a, b: sympy.Piecewise((1, a > b), (0, True)),
}
POINT = {"y(-1)": 0.37, "y": 0.83, "y(+1)": 1.41, "p": 0.59}

leaves = st.sampled_from([*SYMBOLS, 2, 3])
trees = st.recursive(
    leaves,
    lambda inner: (
        st.tuples(st.sampled_from(sorted(FUNCTIONS)), inner) | st.tuples(st.sampled_from(list(PAIRS)), inner, inner)
    ),
    max_leaves=8,
)


def text_of(tree):
    if not isinstance(tree, tuple):
        return str(tree)
    return (f"{tree[0]}({{}})" if len(tree) == 2 else tree[0]).format(*map(text_of, tree[1:]))


def sympy_of(tree):
    """None if any part is off its domain, at its edge, or huge."""
    if not isinstance(tree, tuple):
        return SYMBOLS.get(tree) or sympy.Integer(tree)
    operands = [sympy_of(each) for each in tree[1:]]
    if any(each is None for each in operands):
        return None
    result = (FUNCTIONS | PAIRS)[tree[0]](*operands)
    value = at_point(result)
    return (
        result
        if (value.is_real and 1e-3 < abs(value) < 50 and abs(abs(value) - 1) > 1e-3)
        or (tree[0] == "({} > {})" and value == 1)
        else None
    )


def at_point(expression):
    try:
        return expression.subs({SYMBOLS[name]: value for name, value in POINT.items()}).evalf(30)
    except TypeError:
        # SymPy compares the branches that are not taken too, and those may be complex.
        reject()


def check(tree, exact):
    text = f"var y; parameters p; model; {text_of(tree)} + y(+1) + y + y(-1); end;"
    system = dynnb.run(text).model._model.dynamic
    inputs = {(Kind.ENDOGENOUS, shift): np.array([POINT[name]]) for name, shift in NAMES.items()}
    residual, slopes = system.evaluate({**inputs, (Kind.PARAMETER, 0): np.array([POINT["p"]])})
    ours = dict(zip(system.entries.shifts, slopes()))

    assert residual[0] == pytest.approx(float(at_point(exact)) + 0.37 + 0.83 + 1.41, rel=1e-11)
    for name, shift in NAMES.items():
        expected = float(at_point(sympy.diff(exact, SYMBOLS[name]))) + 1
        assert ours.get(shift, 0) == pytest.approx(expected, rel=1e-9, abs=1e-10)


@settings(max_examples=300)
@given(trees)
def test_random_expressions(tree):
    exact = sympy_of(tree)
    assume(exact is not None)
    check(tree, exact)


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_every_function(name):
    inside = ("({}*{})", "y(+1)", "y" if name == "acosh" else "y(-1)")
    check((name, inside), FUNCTIONS[name](sympy_of(inside)))


def test_a_sum_of_ten_thousand_terms_needs_no_recursion():
    terms = " + ".join(f"{n}*y^{1 + n % 2}" for n in range(1, 10_001))
    session = dynnb.run(f"var y; model; {terms} = {10_000 * 10_001 // 2}; end; initval; y = 2; end; steady;")
    assert session.steady_state["y"] == pytest.approx(1, rel=1e-13)

"""Small models whose answers are known in closed form."""

import numpy as np

# Log utility and full depreciation (Brock-Mirman): k = alpha*beta*z*k(-1)^alpha, whatever the future holds.
GROWTH = """
var c k; varexo z; parameters alpha beta;
alpha = 0.3; beta = 0.96;
model;
  c + k = z*k(-1)^alpha;
  c(+1) = alpha*beta*z(+1)*k^(alpha - 1)*c;
end;
"""
AT_REST = "initval; c = 0.4; k = 0.2; z = 1; end; steady;\n"
SOLVE = "perfect_foresight_setup(periods=60); perfect_foresight_solver;\n"


def steady_capital(z=1.0, alpha=0.3, beta=0.96):
    return (alpha * beta * z) ** (1 / (1 - alpha))


def capital(k0, z, alpha=0.3, beta=0.96):
    """Periods 0 to len(z), for productivity z in periods 1 on."""
    path = [k0]
    for level in z:
        path.append(alpha * beta * level * path[-1] ** alpha)
    return np.array(path)


def productivity(shocks=(), level=1.0, periods=30):
    z = np.full(periods, level, dtype=float)
    for period, value in dict(shocks).items():
        z[period - 1] = value
    return z


def assert_capital(session, k0, shocks=(), level=1.0, **parameters):
    expected = capital(k0, productivity(shocks, level), **parameters)
    np.testing.assert_allclose(session.path.loc[0:30, "k"], expected, rtol=1e-11)

"""A later cell reads a parameter that a command has set."""

import pytest

import dynnb

# With white-noise costs, the best coefficient is kappa over the weight of x: 2.
RULE = """
    var pie x i; varexo u; parameters phi kappa spare; phi = 1.5; kappa = 0.1; spare = 0;
    model(linear); pie = 0.99*pie(+1) + kappa*x + u; x = x(+1) - (i - pie(+1)); i = phi*pie; end;
    shocks; var u; stderr 1; end;
    optim_weights; pie 1; x 0.05; end;
    osr_params phi;
    osr(irf=2);
"""


@pytest.mark.parametrize(
    ("cells", "name", "value"),
    [
        (["spare = phi/10;"], "spare", 0.2),
        (["best = get_param_by_name('phi');", "phi = 0.9*best;"], "phi", 1.8),
        (["best = get_param_by_name('phi');\nphi = 0.9*best; stoch_simul(order=1);"], "phi", 1.8),
        (["best = get_param_by_name('phi');", "kappa = best/10;"], "kappa", 0.2),
        (["parameters half; half = phi/2;"], "half", 1),
        (["spare = phi/10;", "optim_weights; pie 1; x 0.025; end;"], "spare", 0.4),
    ],
)
def test_a_later_assignment_reads_the_optimum_of_osr(cells, name, value):
    session = dynnb.run(RULE)
    for cell in cells:
        session.run(cell)
    assert session.params[name] == pytest.approx(value)
    assert dynnb.run(session.to_mod()).params[name] == pytest.approx(value)


def test_reading_a_parameter_before_steady_state_model_sets_it_gives_a_warning():
    session = dynnb.run("""
        var k; varexo e; parameters s g; s = 7; g = 1;
        model; k = s + 0.5*k(-1) + g*e; end;
        steady_state_model; k = 4; s = k/2; end;
        steady;
    """)
    with pytest.warns(dynnb.DynnbWarning, match="reads 's' before steady_state_model"):
        session.run("g = s/10;")
    session.run("steady_state_model; k = 4; s = k/2; g = s/10; end;")
    assert session.params["g"] == pytest.approx(0.2)

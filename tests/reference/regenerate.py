"""Store what real Dynare gives for the models in `models/`.

    python tests/reference/regenerate.py [NAME ...]

Needs Octave and Dynare 5.3 (Debian: apt-get install --no-install-recommends dynare). The tests need neither.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).parent
DYNARE = os.environ.get("DYNARE_MATLAB", "/usr/lib/dynare/matlab")


TOLERANCES = "options_.dynatol.f = 1e-11; options_.dynatol.x = 1e-11; options_.solve_tolf = 1e-12;\n"
EXPORT = """
function show(key, names, values)
  for i = 1:numel(names)
    printf("@ %s %s%s\\n", key, names{i}, sprintf(" %.13g", values(i, :)));
  end
end
function show_fields(key, record)
  for name = fieldnames(record)'
    show(key, name, record.(name{1})(:)');
  end
end
endo = M_.endo_names(1:M_.orig_endo_nbr);
show("params", M_.param_names, M_.params);
if isfield(oo_.dr, "ghx") && isfield(oo_, "var")
  n = numel(endo);
  show("steady_state", endo, merge(options_.loglinear != 0, exp(oo_.dr.ys), oo_.dr.ys));
  show("moments", endo, [oo_.mean(1:n), diag(oo_.var)(1:n), diag(oo_.autocorr{1})(1:n), diag(oo_.autocorr{3})(1:n)]);
  show("covariances", endo, oo_.var(1:n, 1:n));
  if isfield(oo_, "variance_decomposition"), show("decomposition", endo, oo_.variance_decomposition); end
  if isfield(oo_, "conditional_variance_decomposition")
    show("last_horizon", endo, 100*squeeze(oo_.conditional_variance_decomposition(:, end, :)));
  end
  if options_.order == 2, show("risk_shift", endo, 0.5*oo_.dr.ghs2(oo_.dr.inv_order_var)); end
  if isfield(oo_, "irfs"), show_fields("irfs", oo_.irfs); end
elseif isempty(oo_.endo_simul)
  show("steady_state", endo, oo_.steady_state);
else
  assert(oo_.deterministic_simulation.status == 1);
  show("first_period", {"value"}, 1 - M_.maximum_lag);
  show("path", endo, oo_.endo_simul);
  show("path", M_.exo_names, oo_.exo_simul');
end
if isfield(oo_.dr, "eigval"), show("moduli", {"value"}, sort(abs(oo_.dr.eigval))'); end
if isfield(oo_, "forecast"), show_fields("forecast", oo_.forecast.Mean); show_fields("upper", oo_.forecast.HPDsup); end
if isfield(oo_, "SmoothedShocks")
  show_fields("smoothed", oo_.SmoothedVariables);
  show_fields("smoothed", oo_.SmoothedShocks);
end
if isfield(oo_, "conditional_forecast")
  bands = oo_.conditional_forecast.cond.ci;
  show_fields("conditional_width", structfun(@(band) diff(band)(2:end), bands, "UniformOutput", 0));
end
if isfield(oo_, "planner_objective_value")
  value = oo_.planner_objective_value;
  conditional = value.conditional;
  if isstruct(conditional)
    conditional = [conditional.steady_initial_multiplier, conditional.zero_initial_multiplier];
  end
  show("welfare", {"value"}, [value.unconditional, conditional]);
end
disp("@ done now");
"""


def regenerate(model):
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(model.parent, scratch, dirs_exist_ok=True)
        Path(scratch, model.name).write_text(TOLERANCES + model.read_text())
        Path(scratch, "export.m").write_text(f"addpath {DYNARE}\ndynare {model.stem} nolog\n{EXPORT}")
        command = ["octave", "--quiet", "export.m"]
        done = subprocess.run(
            command, cwd=scratch, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120
        )
    results = {}
    for _, key, name, *values in (line.split() for line in done.stdout.splitlines() if line.startswith("@ ")):
        results.setdefault(key, {})[name] = [float(value) for value in values]
    if results.pop("done", None) is None:
        return f"{model.stem}: Dynare failed\n{done.stdout[-1200:]}\n{done.stderr[-600:]}"
    (HERE / "results" / f"{model.stem}.json").write_text(json.dumps(results) + "\n")
    return f"{model.stem}: stored"


if __name__ == "__main__":
    models = [each for each in sorted((HERE / "models").glob("*.mod")) if each.stem in sys.argv[1:] or not sys.argv[1:]]
    with ThreadPoolExecutor(2) as pool:
        messages = list(pool.map(regenerate, models))
    print("\n".join(messages))
    sys.exit(any("failed" in message for message in messages))

function snapshot(line, command)
% Append to results.txt what the command on this line of the file has computed: a table, a name and numbers in each row.
  global M_ oo_ options_
  if strcmp(command, "stoch_simul") && evalin("base", "info(1)")
    error("stoch_simul gave up: %s", get_error_message(evalin("base", "info"), options_));
  end
  if strcmp(command, "ramsey_policy") && ! isfield(oo_.dr, "ghx")
    error("ramsey_policy gave up");
  end
  if any(strcmp(command, {"simul", "perfect_foresight_solver"})) && ! oo_.deterministic_simulation.status
    error("the path did not converge");
  end
  names = M_.endo_names(1:M_.orig_endo_nbr);
  text = [sprintf("line %d\n", line), rows_of("params", M_.param_names, M_.params)];
  switch command
    case "steady"
      text = [text, rows_of("steady_state", names, oo_.steady_state)];
    case {"simul", "perfect_foresight_solver"}
      solved = M_.maximum_lag + (1:options_.periods);
      text = [text, rows_of("path", names, oo_.endo_simul(:, solved)), ...
              rows_of("path", M_.exo_names, oo_.exo_simul(solved, :)')];
    case {"stoch_simul", "ramsey_policy"}
      text = [text, policy(names), statistics()];
    case "forecast"
      found = oo_.forecast;
      margins = cellfun(@(name) found.HPDsup.(name)(1) - found.Mean.(name)(1), names);
      text = [text, fields_of("forecast", found.Mean), rows_of("first_margin", names, margins)];
    case "conditional_forecast"
      means = structfun(@(values) values(2:end), oo_.conditional_forecast.cond.Mean, "UniformOutput", false);
      text = [text, fields_of("conditional_forecast", means)];
    case "calib_smoother"
      text = [text, fields_of("smoothed", oo_.SmoothedVariables), fields_of("smoothed", oo_.SmoothedShocks)];
  end
  if any(strcmp(command, {"evaluate_planner_objective", "ramsey_policy"}))
    text = [text, rows_of("welfare", {"value"}, welfare(oo_.planner_objective_value))];
  end
  file = fopen("results.txt", "a");
  fputs(file, text);
  fclose(file);
end

function text = policy(names)
  global M_ oo_ options_
  dr = oo_.dr;
  order = dr.inv_order_var(1:numel(names));
  text = rows_of("steady_state", names, merge(options_.loglinear != 0, exp(dr.ys), dr.ys));
  % Auxiliary states are left out: each program chooses its own.
  states = dr.order_var(M_.nstatic + (1:M_.nspred));
  kept = find(states(:)' <= numel(names));
  inputs = [strcat(M_.endo_names(states(kept)), "(-1)"); M_.exo_names];
  first = [dr.ghx(order, kept), dr.ghu(order, :)];
  for i = 1:numel(inputs)
    text = [text, rows_of("policy", strcat(names, [":" inputs{i}]), first(:, i))];
  end
  if is_second_order()
    text = [text, rows_of("risk_shift", names, dr.ghs2(order)/2)];
    for i = 1:M_.exo_nbr
      term = sprintf(":%s*%s", M_.exo_names{[i, i]});
      text = [text, rows_of("policy", strcat(names, term), dr.ghuu(order, (i - 1)*M_.exo_nbr + i)/2)];
    end
  end
end

function text = statistics()
  global M_ oo_ options_
  text = "";
  listed = oo_.var_list;
  if isfield(oo_, "irfs") && ! is_second_order()
    text = fields_of("irfs", oo_.irfs);
  end
  if options_.periods == 0 && isfield(oo_, "var")
    text = [text, rows_of("mean", listed, oo_.mean(:)), rows_of("variance", listed, diag(oo_.var))];
    if isfield(oo_, "autocorr") && ! isempty(oo_.autocorr)
      lags = cellfun(@diag, oo_.autocorr(:)', "UniformOutput", false);
      text = [text, rows_of("autocorrelations", listed, [lags{:}])];
    end
    if isfield(oo_, "variance_decomposition") && rows(oo_.variance_decomposition) == numel(listed)
      text = [text, rows_of("decomposition", listed, oo_.variance_decomposition)];
    end
    if isfield(oo_, "conditional_variance_decomposition")
      shares = oo_.conditional_variance_decomposition;
      text = [text, rows_of("conditional_decomposition", listed, 100*reshape(permute(shares, [1 3 2]), rows(shares), []))];
    end
  end
  % Dynare leaves these in place when a later command does not compute them.
  results = {"irfs", "var", "autocorr", "variance_decomposition", "conditional_variance_decomposition"};
  oo_ = rmfield(oo_, results(isfield(oo_, results)));
end

function answer = is_second_order()
  global M_ options_
  answer = options_.order == 2 && ! options_.linear && ! M_.hessian_eq_zero;
end

function values = welfare(value)
  if ! isstruct(value)
    values = value(:)';
  elseif isstruct(value.conditional)
    values = [value.unconditional, value.conditional.steady_initial_multiplier, value.conditional.zero_initial_multiplier];
  else
    values = [value.unconditional, value.conditional];
  end
end

function text = rows_of(table, names, values)
  text = "";
  for i = 1:numel(names)
    text = [text, table, " ", names{i}, sprintf(" %.12g", real(values(i, :))), "\n"];
  end
end

function text = fields_of(table, record)
  text = "";
  for name = fieldnames(record)'
    text = [text, rows_of(table, name, record.(name{1})(:)')];
  end
end

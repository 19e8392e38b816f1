function run_file(name, root)
% Run NAME.mod of the current folder from a clean slate, as `dynare NAME` does, less its slow start and its saving.
  evalin("base", "clear -global; clear -variables");
  clear dyn_first_order_solver lyapunov_symm evaluate_smoother pruned_state_space_system gensylv_fp allVL1
  try
    preprocessor = fullfile(root, "..", "preprocessor", "dynare-preprocessor");
    [status, said] = system(sprintf('"%s" %s.mod noclearall nowarn 2>&1', preprocessor, name));
    if status
      report("preprocessor", said(max([1, strfind(said, "ERROR")(1:min(1, end))]):end));
    else
      driver = fileread(["+" name "/driver.m"]);
      driver = driver(1:strfind(driver, "oo_.time = toc") - 1);
      evalc("evalin('base', driver)");
    end
  catch failure
    report("error", failure.message);
  end
  fclose("all");
end

function report(stage, message)
  file = fopen("results.txt", "a");
  fprintf(file, "%s %s\n", stage, regexprep(message, '\s+', " "));
  fclose(file);
end

// The JupyterLab and Notebook 7 extension: Dynare's colours and comments, in %%dynare cells and .mod files.
// It is shipped as it is written. The libraries that it uses are JupyterLab's own, handed over at the end of this file.
(() => {
  "use strict";

  const words = (text) => new Set(text.trim().split(/\s+/));

  // tests/notebook/test_extension.py keeps these lists equal to those of dynnb/language/keywords.py and the model.
  const KEYWORDS = words(`
    bvar_density bvar_forecast bvar_irf calib_smoother change_type check compilation_setup conditional_forecast
    conditional_forecast_paths database deterministic_trends discretionary_policy dsample dynare_sensitivity dynasave
    dynatype endval epilogue estimated_params estimated_params_bounds estimated_params_init estimated_params_remove
    estimation evaluate_planner_objective extended_path external_function filter_initial_state forecast generate_irfs
    global_solution heteroskedastic_shocks historical_conditions histval histval_file homotopy_setup identification
    init2shocks initial_condition_decomposition initial_guess initval initval_file irf_calibration
    load_params_and_steady_state log_trend_var markov_switching matched_irfs matched_irfs_weights matched_moments
    method_of_moments model model_comparison model_diagnostics model_info model_local_variable model_options
    model_remove model_replace moment_calibration ms_compute_mdd ms_compute_probabilities ms_estimation ms_forecast
    ms_irf ms_simulation ms_variance_decomposition mshocks observation_trends occbin_constraints occbin_graph
    occbin_setup occbin_solver occbin_write_regimes optim_weights osr osr_params osr_params_bounds pac_model
    pac_target_info parameters perfect_foresight_controlled_paths perfect_foresight_setup perfect_foresight_solver
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver periods
    permanent_shock planner_objective plot_conditional_forecast plot_shock_decomposition posterior_function
    predetermined_variables print_bytecode_dynamic_model print_bytecode_static_model prior_function ramsey_constraints
    ramsey_model ramsey_policy realtime_shock_decomposition resid rplot save_params_and_steady_state sbvar sensitivity
    set_time shock_decomposition shock_groups shock_paths shocks simul simulate smoother2histval
    solver_starting_values squeeze_shock_decomposition state_space steady steady_state_model stoch_simul svar
    svar_identification terminal_conditions trend_component_model trend_var unit_root_vars var var_expectation_model
    var_model var_remove varexo varexo_det varexobs varobs verbatim write_latex_dynamic_model
    write_latex_original_model write_latex_static_model write_latex_steady_state_model
  `);
  const BLOCK_WORDS = words(`
    add corr end endogenize exogenize multiply path periods stderr values
  `);
  const FUNCTIONS = words(`
    abs acos acosh adl asin asinh atan atanh bump cbrt cos cosh diff erf erfc exp expdecay expectation if ln log log10
    max min normcdf normpdf pulse ramp sign sin sinh smoothstep sqrt steady_state step tan tanh
  `);
  const MATLAB_WORDS = words("if elseif else for while switch case otherwise break continue");

  const MIME_TYPE = "text/x-dynare";
  const HEADER = /^\s*%%dynare(?:\s|$)/;
  const NAME = /^[\p{L}_][\p{L}\d_]*/u;
  const NUMBER = /^(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?/i;

  /** Read up to the end of a comment that may span lines. */
  function blockComment(stream, state) {
    state.inComment = !stream.match(/^.*?\*\//);
    if (state.inComment) stream.skipToEnd();
    return "comment";
  }

  /** The style of the name just read. A keyword counts only where it opens a statement: `periods` may be a parameter. */
  function nameStyle(stream, state, opensStatement) {
    const word = stream.current().toLowerCase();
    if (opensStatement && !stream.match(/^\s*=(?!=)/, false)) {
      if (word === "end") state.inModel = false;
      if (word === "model") state.inModel = true;
      const isKeyword = KEYWORDS.has(word) || BLOCK_WORDS.has(word) || MATLAB_WORDS.has(word);
      if (word === "end" || word === "model" || (isKeyword && !state.inModel)) return "keyword";
    }
    return FUNCTIONS.has(word) && stream.match(/^\s*\(/, false) ? "builtin" : null;
  }

  /** Read one token, and give its style. */
  function token(stream, state) {
    if (state.inComment) return blockComment(stream, state);
    // A line of MATLAB needs no semicolon.
    if (stream.sol() && !state.inModel && state.depth === 0 && !state.inStatement) state.atStart = true;
    if (stream.eatSpace()) return null;
    if (stream.match(/^%%dynare\b.*/)) return "meta";
    if (stream.match("/*")) return blockComment(stream, state);
    if (stream.match(/^(?:\/\/|%).*/)) return "comment";
    if (stream.match(/^@#\s*\w*/)) {
      state.directive = stream.string;
      return "meta";
    }
    // In the model block, '#' defines a model-local variable.
    if (!state.inModel && stream.match(/^#.*/)) return "comment";
    if (state.directive !== stream.string) state.directive = null;
    // A directive may stand in the middle of a statement, and is no part of it.
    return statementToken(stream, state.directive === null ? state : { ...state, atStart: false });
  }

  function statementToken(stream, state) {
    const opensStatement = state.atStart;
    state.atStart = false;
    if (stream.match(/^@\{[^}]*\}/)) return "meta";
    if (stream.match(NAME)) {
      const style = nameStyle(stream, state, opensStatement);
      if (opensStatement) state.inStatement = style === "keyword" && KEYWORDS.has(stream.current().toLowerCase());
      return style;
    }
    if (stream.match(NUMBER)) return "number";
    const transposes = /[\p{L}\d_)\]}.']/u.test(stream.string.charAt(stream.pos - 1));
    if (stream.match(/^(?:"[^"]*"|\$[^$]*\$)/) || (!transposes && stream.match(/^'[^']*'/))) return "string";
    const sign = stream.next();
    if ("([{".includes(sign)) state.depth += 1;
    if (")]}".includes(sign)) state.depth = Math.max(state.depth - 1, 0);
    if (sign === ";") Object.assign(state, { atStart: true, inStatement: false, depth: 0 });
    return "+-*/^=<>!~&|#\u27c2".includes(sign) ? "operator" : null;
  }

  const PARSER = {
    name: "dynare",
    startState: () => ({
      atStart: true,
      inStatement: false,
      inModel: false,
      inComment: false,
      directive: null,
      depth: 0,
    }),
    token,
    languageData: { commentTokens: { line: "//", block: { open: "/*", close: "*/" } } },
  };

  /** The first line that is not blank, if it is `%%dynare`. */
  function headerLine(doc) {
    for (let number = 1; number <= doc.lines; number++) {
      const line = doc.line(number);
      if (line.text.trim()) return HEADER.test(line.text) ? line : null;
    }
    return null;
  }

  /** An editor extension that puts Dynare before the notebook's own language while the cell starts with `%%dynare`. */
  function cellLanguage({ Compartment, EditorState, Prec }, language, text) {
    // A cell that loses its first line is Python again. With '#', all of it can be commented out, and back in.
    const wholeCell = EditorState.languageData.of((state) => {
      const header = headerLine(state.doc);
      return header && state.selection.ranges[0].from <= header.to ? [{ commentTokens: { line: "#" } }] : [];
    });
    const dynare = Prec.highest([wholeCell, language]);
    const python = [];
    const compartment = new Compartment();
    const follow = EditorState.transactionExtender.of((transaction) => {
      const wanted = headerLine(transaction.newDoc) ? dynare : python;
      return compartment.get(transaction.startState) === wanted ? null : { effects: compartment.reconfigure(wanted) };
    });
    return [compartment.of(HEADER.test(text) ? dynare : python), follow];
  }

  function plugin(jupyter, { LanguageSupport, StreamLanguage }, stateLibrary) {
    return {
      id: "dynnb:language",
      description: "Colours and comments for %%dynare cells and .mod files.",
      autoStart: true,
      requires: [jupyter.IEditorLanguageRegistry, jupyter.IEditorExtensionRegistry],
      activate(app, languages, extensions) {
        const language = StreamLanguage.define(PARSER);
        const support = new LanguageSupport(language);
        languages.addLanguage({ name: "Dynare", mime: MIME_TYPE, extensions: ["mod"], support });
        app.docRegistry.addFileType({
          name: "dynare",
          displayName: "Dynare model",
          extensions: [".mod"],
          mimeTypes: [MIME_TYPE],
          icon: app.docRegistry.getFileType("text")?.icon,
        });
        extensions.addExtension({
          name: "dynnb:cell-language",
          factory: ({ model }) =>
            jupyter.EditorExtensionRegistry.createImmutableExtension(
              cellLanguage(stateLibrary, language, model.sharedModel.getSource()),
            ),
        });
      },
    };
  }

  // What a bundler would write: a container of webpack's module federation.
  let sharedScope;

  /** JupyterLab's own copy of a library. Other extensions may offer theirs, which the editor would not know. */
  async function shared(name) {
    const versions = Object.values(sharedScope[name]);
    const inUse = versions.find((version) => version.loaded) ?? versions[0];
    return (await inUse.get())();
  }

  globalThis._JUPYTERLAB ??= {};
  globalThis._JUPYTERLAB.dynnb = {
    init(scope) {
      sharedScope = scope;
    },
    async get() {
      const names = ["@jupyterlab/codemirror", "@codemirror/language", "@codemirror/state"];
      const libraries = await Promise.all(names.map(shared));
      return () => ({ __esModule: true, default: plugin(...libraries) });
    },
  };
})();

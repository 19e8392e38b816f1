"""Random blocks and commands for a model, each on one line."""

from random import Random

from .models import Model


class Statements:
    """Each public method draws one statement."""

    def __init__(self, random: Random, model: Model):
        self.random, self.model = random, model

    def chance(self, odds):
        return self.random.random() < odds

    def some(self, items, odds=0.6):
        """At least one of the items."""
        return [item for item in items if self.chance(odds)] or [self.random.choice(items)]

    def command(self, name, options, names=()):
        """`options` holds the odds of each; a tuple stands for one of its items."""
        drawn = [option for option, odds in options.items() if self.chance(odds)]
        written = ", ".join(self.random.choice(each) if isinstance(each, tuple) else each for each in drawn)
        return " ".join([f"{name}({written})" if written else name, *names]) + ";"

    def block(self, name, entries, options=None):
        return f"{self.command(name, options or {})} {' '.join(entries)} end;"

    def small(self):
        return self.random.choice(["0.1", "0.2", "-0.1", "0.3", "-0.25", "0.05"])

    def level(self):
        return self.random.choice(["0.7", "1", "1.2", "1.5", "2", "1+a"])

    # Values and shocks

    def values(self):
        model = self.model
        # The gaps allow for the last shock only.
        exogenous = model.shocks[-1:] if "gaps" in model.features else model.exogenous
        entries = [f"{name} = {self.level()};" for name in self.some(model.variables)]
        entries += [f"{name} = {self.small()};" for name in exogenous if self.chance(0.55)]
        self.random.shuffle(entries)
        if self.chance(0.15):
            entries.append(f"{self.random.choice(model.variables)} = 0.5+{self.random.choice(model.variables)}/2;")
        return entries

    def initval(self):
        return self.block("initval", self.values())

    def endval(self):
        return self.block("endval", self.values())

    def histval(self):
        model = self.model
        past = sorted({(name, t + 1) for name, shift in model.reads for t in range(shift, 0)}) or [("y", 0)]
        entries = [
            f"{name}({t}) = {self.level() if name in model.variables else self.small()};"
            for name, t in self.some(past, self.random.choice([0.5, 1]))
        ]
        return self.block("histval", entries)

    def dated_shock(self, name, value):
        first = self.random.randint(1, 3)
        forms = [
            f"periods {first}; values {value()};",
            f"periods {first}:{first + 2}; values {value()};",
            f"periods {first} {first + 1}:{first + 2}; values {value()} (a/2);",
            f"periods {first}, 5; values {value()}, ({value()});",
        ]
        return f"var {name}; {self.random.choice(forms)}"

    def shocks(self, names=None):
        entries = [self.dated_shock(name, self.small) for name in self.some(names or self.model.exogenous, 0.5)]
        return self.block("shocks", entries, {"overwrite": 0.25})

    def mshocks(self):
        name = self.random.choice(self.model.exogenous)
        return self.block("mshocks", [self.dated_shock(name, lambda: self.random.choice(["1.5", "0.5", "2"]))])

    def known_shocks(self):
        return self.shocks(["d"]) if "varexo_det" in self.model.features else self.variances()

    def variances(self, odds=0.7):
        random, names = self.random, self.some(self.model.shocks, odds)
        forms = ["var {}; stderr 0.1;", "var {}; stderr 0.3;", "var {} = 0.04;", "var {}; stderr a/2;"]
        entries = [random.choice(forms).format(name) for name in names]
        if len(names) > 1 and self.chance(0.4):
            pair = ", ".join(random.sample(names, 2))
            entries.append(random.choice([f"corr {pair} = 0.4;", f"corr {pair} = -0.3;", f"var {pair} = 0.002;"]))
        return self.block("shocks", entries, {"overwrite": 0.2})

    def parameter(self):
        forms = ["a = 0.3;", "a = 0.9*a;", "b = 0.35;", "my = my+0.2;", "my = 1.1;", "set_param_value('a', 0.45);"]
        return self.random.choice(forms)

    def initval_file(self):
        return self.command("initval_file", {"datafile='observed.m'": 1, "first_obs=3": 0.4})

    def histval_file(self):
        lags = max(1, *(-shift for _, shift in self.model.reads))
        return self.command("histval_file", {"datafile='observed.m'": 1, "first_obs=3": 0.4, f"nobs={lags}": 0.9})

    def homotopy(self):
        target = self.random.choice(["a, 0.1, 0.35;", "my, 1.45;", f"{self.model.shocks[-1]}, 0, 0.2;"])
        steady = self.command("steady", {("homotopy_mode=1", "homotopy_mode=2", "homotopy_mode=3"): 1})
        return f"homotopy_setup; {target} end;\n{steady}"

    # Computations

    def steady(self):
        return self.command("steady", {("solve_algo=2", "solve_algo=4"): 0.1, "maxit=80": 0.05, "nocheck": 0.04})

    def check(self):
        return "check;"

    def resid(self):
        return "resid;"

    def simulation(self):
        periods = {("periods=6", "periods=8", "periods=12"): 1}
        if "mcp" in self.model.features:
            options = {"lmmcp": 0.8}
        else:
            options = {"linear_approximation": 0.05, "no_homotopy": 0.1, "stack_solve_algo=0": 0.1, "noprint": 0.1}
        # Dynare simulates a linear model only around a steady state.
        before = ["steady;"] if "linear" in self.model.features and self.chance(0.7) else []
        if self.chance(0.35):
            return "\n".join([*before, self.command("simul", periods | options)])
        between = [self.random.choice([self.parameter, self.shocks, self.steady])()] if self.chance(0.12) else []
        setup = self.command("perfect_foresight_setup", periods)
        return "\n".join([*before, setup, *between, self.command("perfect_foresight_solver", options)])

    def solver(self):
        return "perfect_foresight_solver;"

    def stoch_simul(self, name="stoch_simul", order=("order=1", "order=1", "order=2"), **more):
        random, model = self.random, self.model
        options = {
            order: 0.8,
            ("irf=0", "irf=3", "irf=6"): 0.85,
            ("ar=1", "ar=3"): 0.3,
            "pruning": 0.12,
            "relative_irf": 0.1,
            f"irf_shocks=({random.choice(model.shocks)})": 0.12,
            ("hp_filter=1600", "hp_filter=100", "hp_filter=0", "bandpass_filter=[6 32]"): 0.08,
            ("conditional_variance_decomposition=[1 4]", "conditional_variance_decomposition=3"): 0.15,
            "loglinear": 0 if "linear" in model.features else 0.1,
            ("periods=120", "periods=0"): 0.04,
            ("nocorr", "nofunctions", "nodecomposition", "nomoments"): 0.15,
            "noprint": 0.7,
        }
        options.update({f"{option}={value}": 1 for option, value in more.items()})
        return self.command(name, options, self.some(model.variables) if self.chance(0.15) else ())

    def first_order(self):
        return self.stoch_simul(order=("order=1",))

    def forecast(self):
        return self.command("forecast", {("periods=3", "periods=6"): 0.75, ("conf_sig=0.5", "conf_sig=0.8"): 0.3})

    def conditional_forecast(self):
        model = self.model
        name, shock = self.random.choice(model.variables), self.random.choice(model.shocks)
        span = self.random.choice(["periods 1; values 1.5;", "periods 1:2; values 1.2;", "periods 1 2:3; values 1 2;"])
        options = {"parameter_set=calibration": 1, f"controlled_varexo=({shock})": 1, "replic=20": 1, "periods=6": 0.8}
        return f"conditional_forecast_paths; var {name}; {span} end;\n{self.command('conditional_forecast', options)}"

    def varobs(self):
        count = self.random.randint(1, min(len(self.model.shocks), len(self.model.variables), 2))
        return f"varobs {' '.join(self.random.sample(self.model.variables, count))};"

    def calib_smoother(self):
        options = {
            ("datafile='observed.m'", "datafile='gaps.m'"): 1,
            ("first_obs=2", "first_obs=4"): 0.3,
            "prefilter=1": 0.12,
            "loglinear": 0 if "linear" in self.model.features else 0.1,
            "filtered_vars": 0.1,
        }
        return self.command("calib_smoother", options)

    def smoother2histval(self):
        return self.command("smoother2histval", {("period=5", "period=9"): 0.5})

    def planner_objective(self):
        terms = [f"{self.random.choice(['1', '0.5', 'a'])}*({name}-{self.level()})^2" for name in self.model.variables]
        if self.chance(0.3):
            terms.append(f"0.1*y*{self.model.variables[-1]}")
        return f"planner_objective {' + '.join(terms)};"

    def ramsey_model(self):
        return self.command("ramsey_model", {("planner_discount=0.95", "planner_discount=1-a/10"): 0.95})

    def ramsey_policy(self):
        return self.stoch_simul("ramsey_policy", planner_discount=0.96)

    def welfare(self):
        return "evaluate_planner_objective;"

"""The result of `osr`."""

from dataclasses import dataclass

import pandas as pd

from dynnb.errors import point_name
from dynnb.methods.policy.simple_rule import SimpleRuleOptimum
from dynnb.results.overview import overview


@dataclass(frozen=True, eq=False, repr=False)
class OptimalRule:
    """The coefficients of a policy rule that minimise the loss of `optim_weights`.

    Examples
    --------
    >>> session = dynnb.run('''
    ...     var y i; varexo e; parameters phi; phi = 0.2;
    ...     model; y = e - i; i = phi*e; end;
    ...     shocks; var e = 1; end;
    ...     optim_weights; y 3; i 1; end;
    ...     osr_params phi;
    ...     osr;
    ... ''')
    >>> session.optimal_rule
    <OptimalRule with phi = 0.75 and a loss of 0.75>
    """

    _names: tuple[str, ...]
    _optimum: SimpleRuleOptimum

    @property
    def params(self) -> pd.Series:
        """The optimal coefficients.

        Returns
        -------
        Series
            By name, in the order of `osr_params`. A later assignment to one of them does not change it.
        """
        return pd.Series(self._optimum.coefficients.copy(), list(self._names), name="params")

    @property
    def loss(self) -> float:
        """The loss under the optimal coefficients.

        Returns
        -------
        float
            The sum of each weight times an unconditional variance or covariance, to first order.
        """
        return self._optimum.loss

    def _repr_html_(self) -> str:
        facts = {"coefficients": point_name(self._names, self._optimum.coefficients), "loss": f"{self.loss:.6g}"}
        steps = {".params": "the coefficients, as a Series", ".loss": "the loss that they give"}
        return overview("Optimal simple rule", facts, steps)

    def __repr__(self) -> str:
        return f"<OptimalRule with {point_name(self._names, self._optimum.coefficients)} and a loss of {self.loss:.6g}>"

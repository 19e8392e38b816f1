"""The numbers that a slider, an optimiser or a sampler varies."""

from dataclasses import dataclass

from dynnb.arrays import Array


@dataclass(frozen=True, eq=False)
class Calibration:
    """The parameters in the order of their declaration, and the covariance matrix of the exogenous variables."""

    parameters: Array
    shock_covariance: Array

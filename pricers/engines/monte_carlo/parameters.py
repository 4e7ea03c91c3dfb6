"""Offers the parameters of every simulation to the registry."""

from typing import Annotated, Literal

from framework import Parameter, hookimpl
from framework.inputs import Positive, Range


@hookimpl
def eqpricer_parameters() -> list[Parameter]:
    paths = Annotated[int, Range(least=64, most=2**31)]
    generators = Literal["Sobol", "PCG64", "MinstdPolar", "MinstdBoxMuller"]
    methods = Literal["Auto", "Adjoint", "Pathwise", "LikelihoodRatio", "Bump"]
    unset = "If not set, on where it helps."
    return [
        Parameter("NUMBER_OF_PATHS", paths, None, "The paths to simulate; with TARGET_ERROR, the most."),
        Parameter("TARGET_ERROR", Positive, None, "Simulate until the standard error of PRICE is at most this."),
        Parameter("SEED", Annotated[int, Range(least=0)], 1, "Decides every random number."),
        Parameter("RANDOM_GENERATOR", generators, "Sobol", "Scrambled Sobol points, or pseudo-random numbers."),
        Parameter("ANTITHETIC", bool, None, f"Pair each path with its mirror image. {unset}"),
        Parameter("CONTROL_VARIATE", bool, None, f"Correct by the error on payoffs of known value. {unset}"),
        Parameter("STRATIFIED", bool, None, f"Spread the path's first normal evenly. {unset}"),
        Parameter("IMPORTANCE_SAMPLING", bool, None, f"Steer paths to where the trade pays. {unset}"),
        Parameter("GREEK_METHOD", methods, "Auto", "How a simulation estimates Greeks."),
    ]

"""Old names, until their callers have moved."""  # FORWARD: the whole file

from ..config.study import Equation
from . import unrolling
from .loops import LoopCoefficients, model_of  # FORWARD
from .reduced_model import pooled, reduced_model, without_sums  # FORWARD

__all__ = ["LoopCoefficients", "Unrolling", "model_of", "pooled", "without_sums"]


class Unrolling(unrolling.Unrolling):  # FORWARD: unrolling.Unrolling(e), or reduced_model(e)
    def __init__(self, equation: Equation, *, miniature: bool = False) -> None:
        made = reduced_model(equation) if miniature else unrolling.Unrolling(equation)
        vars(self).update(vars(made))

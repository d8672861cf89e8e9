"""Theory: long-run figures by formula. docs/theory.md has the derivations."""

from .paper import Law, lemmas
from .prediction import applies, best_window, has_best_window, predict, value
from .timed import predict_timed

__all__ = [
    "Law",
    "applies",
    "best_window",
    "has_best_window",
    "lemmas",
    "predict",
    "predict_timed",
    "value",
]

"""Theory: the long-run throughput of one relay, by formula. docs/theory.md has the derivations."""

from .lemmas import Law, Lemmas, lemmas
from .prediction import (
    Prediction,
    applies,
    best_window,
    ceiling,
    predict,
    predict_with_ceiling,
    throughput,
    value,
)

__all__ = [
    "Law",
    "Lemmas",
    "Prediction",
    "applies",
    "best_window",
    "ceiling",
    "lemmas",
    "predict",
    "predict_with_ceiling",
    "throughput",
    "value",
]

"""Theory: long-run figures by formula. docs/theory.md has the derivations."""

from .lemmas import Law, Lemmas, lemmas
from .prediction import (
    METRICS,
    Prediction,
    applies,
    best_window,
    ceiling,
    has_best_window,
    predict,
    predict_with_ceiling,
    throughput,
    value,
)
from .timed import predict_timed

__all__ = [
    "METRICS",
    "Law",
    "Lemmas",
    "Prediction",
    "applies",
    "best_window",
    "ceiling",
    "has_best_window",
    "lemmas",
    "predict",
    "predict_timed",
    "predict_with_ceiling",
    "throughput",
    "value",
]

"""Theory: the long-run figures of one relay or one link. docs/theory.md has the derivations."""

from .lemmas import Law, Lemmas, lemmas
from .prediction import (
    METRICS,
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
    "METRICS",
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

"""Small operations on arrays that several analyses share."""

import numpy as np


def carried_forward(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The latest `known` value along the last axis, or the first value where none is known yet."""
    latest = np.maximum.accumulate(known * np.arange(known.shape[-1]), axis=-1)
    return np.take_along_axis(values, latest, axis=-1)


def error_measures(error: np.ndarray, actual: np.ndarray) -> dict[str, float]:
    """MAE, RMSE, MAPE and bias. MAPE leaves out outcomes of 0, and is NaN if all are."""
    shares = np.abs(error[actual > 0]) / actual[actual > 0]
    return {
        "mae": np.abs(error).mean(),
        "rmse": np.sqrt(np.square(error).mean()),
        "mape": shares.mean() if len(shares) else np.nan,
        "bias": error.mean(),
    }

"""Storing a converter's 16-bit counts as such, even if the source gave them as floats."""

import numpy as np

_GLANCE_ROWS = 2048
_RAIL = np.iinfo(np.int16).max


def as_counts(values: np.ndarray, scale: float) -> tuple[np.ndarray, float]:
    """Counts and a scale that read back as exactly these values, or else what was given."""
    if values.dtype.kind != "f" or scale != 1 or not values.size:
        return values, scale
    if _step_of(np.unique(values[:_GLANCE_ROWS]), exact=False) is None:
        return values, scale
    step = _step_of(np.unique(values), exact=True)
    return (values, scale) if step is None else (np.rint(values / step).astype(np.int16), step)


def _step_of(levels: np.ndarray, *, exact: bool) -> float | None:
    levels = levels.astype(float)
    if not np.isfinite(levels).all():
        return None
    if (levels == np.rint(levels)).all() and np.abs(levels).max() <= _RAIL:
        return 1.0
    sizes = np.unique(np.abs(levels[levels != 0]))
    if len(sizes) < 2 or sizes[-1] > _RAIL * np.diff(sizes).min():
        return None
    # The step is refined on ever larger levels, whose counts it can then tell apart.
    step = float(np.diff(sizes).min())
    for size in sizes[np.unique(np.geomspace(1, len(sizes), 16).astype(int) - 1)]:
        step = size / max(round(size / step), 1)
    counts = np.rint(sizes / step).clip(1)
    if not exact:
        return step if np.allclose(counts * step, sizes, rtol=1e-6, atol=0) else None
    # Each level rounds to its float from a narrow range of steps. All the ranges must meet.
    half = np.spacing(sizes.astype(np.float32)).astype(float) / 2
    step = float(((sizes - half) / counts).max() + ((sizes + half) / counts).min()) / 2
    fits = counts[-1] <= _RAIL and np.array_equal((counts * step).astype(np.float32), sizes)
    return step if fits else None

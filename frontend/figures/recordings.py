"""The figures of a recording and of an upload's preview."""

from collections.abc import Sequence

from frontend.figures.lanes import Figure, label, lanes, line
from sessions.models import CueTrial, StoredRecording

_SKETCH_WIDTH, _SKETCH_HEIGHT = 120, 28


def overview_figure(stored: StoredRecording, trials: Sequence[CueTrial]) -> Figure:
    overview = stored.overview or {}
    time_s, levels, targets = overview["time_s"], overview["levels"], overview["targets"]
    # A few bad channels must not set the scale for all.
    known = sorted(value for row in levels.values() for value in row[::7] if value is not None)
    heat = {
        "type": "heatmap",
        "x": time_s,
        "y": [label(name) for name in levels],
        "z": list(levels.values()),
        "zauto": False,
        "zmin": known[0] if known else 0,
        "zmax": known[int(0.92 * (len(known) - 1))] if known else 1,
        "showscale": False,
        "hovertemplate": "%{y} at %{x} s: %{z}<extra></extra>",
    }
    lines = [
        line(label(name), "decoded", time_s, values, lane)
        for lane, (name, values) in enumerate(targets.items(), 1)
    ]
    titles = [label("Signal level by channel", overview["unit"]), *map(label, targets)]
    layout = lanes(titles, [220] + [56] * len(targets), "Time (s)")
    layout["yaxis"] |= {
        "type": "category",
        "nticks": 8,
        "autorange": "reversed",
        "automargin": True,
    }
    rate_hz = stored.facts["rate_hz"]
    layout["shapes"] = [
        {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}}
        | {
            "x0": trial.start / rate_hz,
            "x1": trial.stop / rate_hz,
            "fillcolor": "rgba(190,60,50,.2)",
        }
        for trial in trials
        if trial.left_out or trial.spoiled
    ]
    return {"data": [heat, *lines], "layout": layout}


def sketch_points(low: Sequence[float | None], high: Sequence[float | None]) -> str:
    """The points of an SVG polygon around a column's values."""
    upper, lower = (
        [(index, value) for index, value in enumerate(edge) if value is not None]
        for edge in (high, low)
    )
    if not upper or not lower:
        return ""
    bottom, top = min(value for _, value in lower), max(value for _, value in upper)
    across = _SKETCH_WIDTH / max(len(low) - 1, 1)
    up = (_SKETCH_HEIGHT - 2) / (top - bottom or 1)
    return " ".join(
        f"{index * across:.0f},{_SKETCH_HEIGHT / 2 - (value - (top + bottom) / 2) * up:.1f}"
        for index, value in upper + lower[::-1]
    )

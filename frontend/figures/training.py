"""The figures on a model's page."""

from collections import Counter
from typing import Any

from frontend.figures.lanes import Figure, label, lanes, line
from sessions.models import Contender, TrainedModel


def held_out_figure(model: TrainedModel) -> Figure:
    targets, traces = model.summary["targets"], model.traces
    cued = model.summary["report"]["cued"]
    names = {"truth": "Cued" if cued else "True", "decoded": "Decoded", "shaped": "Shaped"}
    data = [
        line(name, key, traces["time_s"], traces[key][lane], lane)
        | ({"visible": "legendonly"} if key == "shaped" else {})
        for lane in range(len(targets))
        for key, name in names.items()
    ]
    titles = [label(target["name"], target["unit"]) for target in targets]
    heights = [max(70, 300 // len(targets))] * len(targets)
    return {"data": data, "layout": lanes(titles, heights, "Held-out time (s)")}


def comparison_figure(contenders: list[Contender]) -> Figure:
    targets, first = contenders[0].result["scores"]["targets"], contenders[0].traces
    data = []
    for lane in range(len(targets)):
        data.append(line("True", "shaped", first["time_s"], first["truth"][lane], lane))
        for index, each in enumerate(contenders):
            trace = line(
                label(str(each)), "", each.traces["time_s"], each.traces["decoded"][lane], lane
            )
            data.append(trace | {"meta": index})
    titles = [label(target["name"], target["unit"]) for target in targets]
    layout = lanes(titles, [max(70, 300 // len(targets))] * len(targets), "Time (s)")
    return {"data": data, "layout": layout}


def electrode_uses(model: TrainedModel) -> list[dict[str, Any]]:
    """For each channel, how many of the chosen features read it, or why it was left out."""
    uses = Counter(name for feature in model.summary["electrodes"] for name in feature)
    left_out = model.summary["report"]["left_out"]
    return [
        {
            "name": name,
            "uses": uses[name],
            "most": max(uses.values()),
            "left_out": left_out.get(name),
        }
        for name in model.summary["layout"]["channels"]
    ]

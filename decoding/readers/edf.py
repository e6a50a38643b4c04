"""EDF and BDF, through edfio."""

import re
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from decoding.readers import bids
from decoding.readers.contents import Clock, Contents, Event, Variable, distinct_names
from decoding.readers.limits import require_within

_NOT_A_SIGNAL = re.compile("status|trig(ger)?|stim", re.I)
_ONSET = re.compile(rb"[+-][\d.]+")


def read_contents(path: Path, name: str) -> Contents:
    with path.open("rb") as file:
        is_bdf = file.read(1) == b"\xff"
    require_within(name, path.stat().st_size / (2 + is_bdf))
    edf: Any = edfio.read_bdf(path) if is_bdf else edfio.read_edf(path, lazy_load_data=False)
    onsets = None if edf.is_continuous else _onsets(edf)
    contents = Contents([], is_table=True)
    for label, signal in zip(distinct_names(edf.labels), edf.signals, strict=True):
        rate_hz, times = float(signal.sampling_frequency), None
        if onsets is not None:
            times = (onsets[:, None] + np.arange(signal.samples_per_data_record) / rate_hz).ravel()
        # A trigger channel's numbers are codes, whatever scale its header gives.
        values = signal.digital if _NOT_A_SIGNAL.fullmatch(label) else signal.data
        unit = "" if _NOT_A_SIGNAL.fullmatch(label) else signal.physical_dimension
        values = values if is_bdf else values.astype(np.float32)
        contents.variables.append(
            Variable.column(label, values, unit, clock=Clock(rate_hz, times=times))
        )
    contents.events = [Event(a.onset, a.duration or 0.0, {"text": a.text}) for a in edf.annotations]
    if edf.num_data_records < _declared_records(path):
        contents.notes.append("the file is cut short: its whole records were read")
    if path.stem.endswith("_emg"):
        bids.apply_sidecars(contents, path)
    return contents


def _declared_records(path: Path) -> int:
    with path.open("rb") as file:
        return int(file.read(244)[236:])


def _onsets(edf: Any) -> np.ndarray:
    """When each record of a file with pauses begins. edfio says only that there are pauses."""
    records = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)
    onsets = np.array([float(_ONSET.findall(each.tobytes())[0]) for each in records])
    return onsets - onsets[0]

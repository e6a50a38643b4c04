"""PhysioNet's WFDB records, through wfdb."""

from pathlib import Path

import wfdb

from decoding.errors import InputError
from decoding.readers.contents import Clock, Contents, Variable, distinct_names
from decoding.readers.limits import require_within


def read_contents(path: Path, name: str) -> Contents:
    # An upload is stored with no suffix, among other people's files.
    if not path.suffix:
        raise InputError(f"{name} is only a WFDB header: put it and its .dat file in one ZIP file")
    stem = str(path.resolve().with_suffix(""))
    header = wfdb.rdheader(stem)
    if not isinstance(header, wfdb.Record):
        raise InputError(f"{name} lists the segments of a WFDB record: open one of those")
    require_within(name, (header.sig_len or 0) * header.n_sig, header.n_sig)
    for each in header.file_name:
        if Path(each).name != each or not path.with_name(each).is_file():
            raise InputError(f"{name} needs {each} beside it")
    record = wfdb.rdrecord(stem, smooth_frames=False)
    names = distinct_names([each or "" for each in record.sig_name])
    parts = zip(names, record.e_p_signal, record.units, record.samps_per_frame, strict=True)
    variables = [
        Variable.column(label, values, unit, clock=Clock(float(record.fs * per_frame)))
        for label, values, unit, per_frame in parts
    ]
    return Contents(variables, is_table=True)

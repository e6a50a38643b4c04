"""HDF5 files: a gateway's log, or any other tree of groups and datasets."""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from decoding.readers import log
from decoding.readers.contents import Contents
from decoding.readers.limits import require_shallow, require_within
from decoding.readers.trees import contents_of, number_of, texts_of


def read_contents(path: Path, name: str) -> Contents:
    require_safe(path, name)
    with h5py.File(path, "r", locking=False) as file:
        if texts_of(file.attrs.get("format")) != [log.FORMAT]:
            return contents_of(_tree(file, name, 0), name)
    return log.read_contents(path, name)


def require_safe(path: Path, name: str) -> None:
    """A small file can declare vast datasets, or point into other files."""
    sizes: list[int] = []
    with h5py.File(path, "r", locking=False) as file:
        log.refuse_outside_data(file, name)
        file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    require_within(name, sum(sizes), variables=len(sizes))


def _naturally(name: str) -> str:
    """So that ch2 comes before ch10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def _tree(item: h5py.Group | h5py.Dataset, name: str, depth: int) -> Any:
    """Attributes become fields. A dataset that has some is the field with no name."""
    require_shallow(name, depth)
    fields = dict(item.attrs)
    if isinstance(item, h5py.Group):
        return fields | {
            key: _tree(item[key], name, depth + 1) for key in sorted(item, key=_naturally)
        }
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        return None
    values = np.asarray(item[()])
    if values.dtype.kind in "iuf" and (scale := number_of(fields.get("scale_factor"))):
        values = values * scale + (number_of(fields.get("add_offset")) or 0.0)
    if values.dtype.names:
        return fields | {key: values[key] for key in values.dtype.names}
    return (
        fields | {"": values}
        if fields and values.size > 1 and values.dtype.kind in "biuf"
        else values
    )

"""NumPy's .npy and .npz files. Pickled objects are never loaded."""

from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from decoding.errors import InputError
from decoding.readers.contents import Contents
from decoding.readers.limits import require_within
from decoding.readers.trees import contents_of


def read_contents(path: Path, name: str) -> Contents:
    with path.open("rb") as file:
        array = _array(file, name)
    return contents_of(array if isinstance(array, dict) else {"data": array}, name)


def read_archive(archive: ZipFile, name: str) -> Contents:
    tree = {}
    for member in archive.namelist():
        with archive.open(member) as file:
            tree[member.removesuffix(".npy")] = _array(file, name)
    return contents_of(tree, name)


def _array(file: IO[bytes], name: str) -> Any:
    header = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which could run code: save plain arrays"
        )
    require_within(name, np.prod(shape, dtype=float) * max(dtype.itemsize / 8, 1))
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False)
    return {key: array[key] for key in array.dtype.names} if array.dtype.names else array

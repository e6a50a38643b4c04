"""The journal: checksummed records, one after another. Any prefix of it can be read."""

import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum

MAGIC = b"GRASPJ1\n"
SUFFIX = ".journal"
# Samples received so far, the source's counter, both clocks, and the samples in the block.
BLOCK = struct.Struct("<qqddI")
# Samples received so far, both clocks, and the time that the update took.
UPDATE = struct.Struct("<qddf")
# Samples received so far, and which of the log's models this is.
ESTIMATE = struct.Struct("<qI")

_SYNC = b"\xa7G"
_HEAD = struct.Struct("<2sBI")
_CRC = struct.Struct("<I")


class Record(IntEnum):
    HEADER = 1
    BLOCK = 2
    UPDATE = 3
    ESTIMATE = 4
    EVENT = 5
    END = 6


def pack(kind: Record, payload: bytes) -> bytes:
    body = _HEAD.pack(_SYNC, kind, len(payload)) + payload
    return body + _CRC.pack(zlib.crc32(body))


def unpack(data: bytes) -> Iterator[tuple[int, memoryview]]:
    """Every whole record. A torn or damaged one is passed over, and reading goes on after it."""
    view = memoryview(data)
    start = data.find(_SYNC)
    while 0 <= start <= len(data) - _HEAD.size - _CRC.size:
        _, kind, length = _HEAD.unpack_from(data, start)
        stop = start + _HEAD.size + length
        whole = stop + _CRC.size <= len(data)
        if whole and _CRC.unpack_from(data, stop)[0] == zlib.crc32(view[start:stop]):
            yield kind, view[start + _HEAD.size : stop]
            start = data.find(_SYNC, stop + _CRC.size)
        else:
            start = data.find(_SYNC, start + 1)

"""A stream of Lab Streaming Layer."""

import numpy as np
from pydantic import PositiveFloat

from decoding.errors import InputError, listing
from decoding.extras import library
from decoding.readers.contents import distinct_names
from decoding.recording import Kind
from devices.sources.streamed import Streamed

_SEARCH_S = 2.0
# Senders stamp whole packets, so only a step in time longer than this is a gap.
_JITTER_S = 0.1
# A stamp further than this from now is by some other clock than the sender's LSL clock.
_PLAUSIBLE_S = 2.0


class Lsl(Streamed):
    """``stream`` is a name or a type. ``rate_hz`` is for a stream that states none."""

    title = "LSL stream"
    advice = "Start the program that sends it, on this network"

    def __init__(
        self, stream: str = "EMG", rate_hz: PositiveFloat | None = None, kind: Kind = "emg"
    ) -> None:
        self._lsl = library("pylsl", "lsl")
        self.title, self.kind, self._wanted, self._given_hz = (
            f"LSL stream {stream}",
            kind,
            stream,
            rate_hz,
        )
        super().__init__()

    def connect(self) -> None:
        every, wanted = self._lsl.resolve_streams(_SEARCH_S), self._wanted.casefold()
        found = [each for each in every if each.name().casefold() == wanted]
        found = found or [each for each in every if each.type().casefold() == wanted]
        if len(found) != 1:
            seen = listing(f"{each.name()} ({each.type()})" for each in every) or "none"
            raise ConnectionError(f"{len(found)} streams have that name or type. In sight: {seen}")
        if found[0].channel_format() == self._lsl.cf_string:
            raise InputError("it sends text, not numbers")
        self.rate_hz = self._given_hz or found[0].nominal_srate()
        if not self.rate_hz:
            raise InputError("it states no rate: set rate_hz")
        self._inlet = self._lsl.StreamInlet(found[0], max_buflen=10, recover=False)
        info, blank = self._inlet.info(_SEARCH_S), [""] * found[0].channel_count()
        labels, units = (
            [each or "" for each in texts] if texts and len(texts) == len(blank) else blank
            for texts in (info.get_channel_labels(), info.get_channel_units())
        )
        self.channels = tuple(distinct_names(labels))
        self.units = tuple(each.replace("microvolts", "uV") for each in units)
        self._inlet.open_stream(_SEARCH_S)
        self._stamp_s: float | None = None
        self.began()

    def exchange(self) -> bool:
        first, stamp_s = self._inlet.pull_sample(0.1)
        if first is None:
            return False
        more, stamps = self._inlet.pull_chunk(0.0, 4096)
        steps = np.diff([self._stamp_s or stamp_s, stamp_s, *stamps])
        self._stamp_s = (stamps or [stamp_s])[-1]
        broken = np.abs(steps) > max(_JITTER_S, 3 / self.rate_hz)
        jumps = broken * np.where(steps > 0, np.rint(steps * self.rate_hz) - 1, -1)
        return self.give(np.array([first, *more]), jumps, self._on_our_clock([stamp_s, *stamps]))

    def _on_our_clock(self, stamps: list[float]) -> np.ndarray | None:
        """LSL measures the sender's clock in the background, which at first takes a second."""
        try:
            stamps_s: np.ndarray = np.add(stamps, self._inlet.time_correction(0.0))
        except self._lsl.util.TimeoutError:
            return None
        return stamps_s if abs(stamps_s[-1] - self._lsl.local_clock()) < _PLAUSIBLE_S else None

    def disconnect(self) -> None:
        self._inlet.close_stream()

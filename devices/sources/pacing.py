"""Handing out made-up or stored samples as an amplifier would: in packets, in real time."""

PACKET_S = 0.01
BUFFER_S = 2.0


class Pacer:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._packet = max(round(PACKET_S * rate_hz), 1)
        self._started_s: float | None = None
        self._given = 0

    def due(self, now_s: float) -> range:
        """The samples that have fallen due. Those left unread for too long are lost."""
        if self._started_s is None:
            self._started_s = now_s
        stop = int((now_s - self._started_s) * self._rate_hz + 1e-6) // self._packet * self._packet
        start = max(self._given, stop - max(round(BUFFER_S * self._rate_hz), self._packet))
        self._given = max(stop, self._given)
        return range(start, stop)

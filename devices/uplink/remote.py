"""The gateway's dealings with its lab: commands in, reports and files out."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from devices import wire
from devices.commands import Commands
from devices.control.loop import ControlLoop
from devices.store import Pairing, Store
from devices.uplink.client import Unreachable, download_model
from devices.uplink.link import Link
from devices.uplink.uploads import Uploader

_REPEAT_S, _UNWATCHED_REPEAT_S = 1.0, 5.0
_DOWNLOAD_AGAIN_S = 5.0
_ALWAYS_CHANGING = {"quality": (), "overruns": 0}


class Remote:
    """``attempt`` runs an action, and tells of its failure."""

    def __init__(
        self,
        pairing: Pairing,
        store: Store,
        loop: ControlLoop,
        commands: Commands,
        attempt: Callable[[Callable[[], None]], None],
    ) -> None:
        self._pairing, self._store, self._loop = pairing, store, loop
        self._commands, self._attempt = commands, attempt
        self._watch: wire.Watch | None = None
        self._watched_until_s = self._reported_s = 0.0
        self._reported: object = None
        self._newest: wire.Assign | None = None
        self._closing = Event()
        self._downloads = ThreadPoolExecutor(1, "downloads")
        self.uploader = Uploader(pairing, store.logs, self.is_watched)
        self.link = Link(pairing, self._receive)
        self.link.start()

    def is_watched(self) -> bool:
        return time.monotonic() < self._watched_until_s

    def report(self, status: wire.Status) -> None:
        """Frames are made only while someone watches this very session."""
        watched = self.is_watched() and bool(self._watch and self._watch.session == status.session)
        self._loop.on_frame = self.link.send if watched else None
        disk = status.storage.filling, status.storage.dropping
        steady = status.model_copy(update=_ALWAYS_CHANGING | {"storage": disk})
        repeat_s = _REPEAT_S if self.is_watched() else _UNWATCHED_REPEAT_S
        if steady != self._reported or time.monotonic() - self._reported_s >= repeat_s:
            self._reported, self._reported_s = steady, time.monotonic()
            self.link.send(status)

    def hang_up(self) -> None:
        self._closing.set()
        self.link.close()
        self._downloads.shutdown(wait=False, cancel_futures=True)

    def _receive(self, command: wire.Command) -> None:
        """A download goes on the side, so that Stop never queues behind it."""
        if isinstance(command, wire.Watch):
            self._reported = self._reported if self.is_watched() else None
            self._watch, self._watched_until_s = command, time.monotonic() + command.for_s
        elif isinstance(command, wire.Assign):
            self._newest, self._reported = command, None
            self._downloads.submit(self._attempt, lambda: self._assign(command))
        else:
            self._attempt(lambda: self._obey(command))

    def _obey(self, command: wire.Command) -> None:
        self._commands.from_afar(command)
        if isinstance(command, wire.Mark):
            done = wire.Marked(
                session=command.session, trial=command.trial, revision=command.revision
            )
            self.link.send(done)

    def _assign(self, assign: wire.Assign) -> None:
        while assign.model and self._commands.is_news(assign):
            try:
                self._store.keep_model(assign.model, download_model(self._pairing, assign.model))
                break
            except Unreachable as error:
                text = f"The gateway is still trying to fetch {assign.model.name}: {error}."
                self.link.send(wire.Notice(session=assign.session, text=text))
                if self._closing.wait(_DOWNLOAD_AGAIN_S) or self._newest is not assign:
                    return
        self._commands.from_afar(assign)

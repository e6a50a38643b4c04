"""The gateway's chores on the disk. They have a thread of their own, since a disk can hang."""

from collections.abc import Callable
from threading import Event, Thread

from devices.log.logbook import Logbook
from devices.log.sealer import Sealer
from devices.log.space import Space
from devices.store import Settings, Store

_EVERY_S = 0.5


class Housekeeping:
    """It has journals sealed, keeps room for new ones, and saves the settings when they change."""

    def __init__(
        self, store: Store, log: Logbook, space: Space, settings: Callable[[], Settings]
    ) -> None:
        self.sealing = False
        self._store, self._log, self._space, self._settings = store, log, space, settings
        self._sealer = Sealer(store.logs)
        self._saved = store.load()
        self._saving_problem = ""
        self._closing = Event()
        self._thread = Thread(target=self._run, name="housekeeping", daemon=True)

    @property
    def problems(self) -> tuple[str, ...]:
        return self._space.problem, self._sealer.problem, self._saving_problem

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.ident is not None:
            self._thread.join()
        self._save()
        self._sealer.finish()

    def _run(self) -> None:
        while not self._closing.wait(_EVERY_S):
            self._space.tend()
            self._log.short_of_space = self._space.is_short
            self._save()
            self.sealing = self._sealer.tend()

    def _save(self) -> None:
        settings = self._settings()
        try:
            if settings != self._saved:
                self._store.save(settings)
            self._saved, self._saving_problem = settings, ""
        except OSError as error:
            self._saving_problem = f"The gateway's settings cannot be saved: {error.strerror}."

"""Sending sessions' sealed logs to the server. Nothing is ever deleted here."""

from pathlib import Path
from threading import Event, Thread

from decoding.errors import InputError
from devices.log.logbook import NO_SESSION
from devices.store import Pairing
from devices.uplink.client import Unreachable, upload_log

_LOOK_EVERY_S = 0.5
_RETRY_S = 5.0


class Uploader:
    """A ``.sent`` file beside a log is the server's receipt. A refused log is tried next run."""

    def __init__(self, pairing: Pairing, folder: Path) -> None:
        self.backlog = 0
        self.problem = ""
        self._pairing, self._folder = pairing, folder
        self._refused: dict[Path, str] = {}
        self._closing = Event()
        self._thread = Thread(target=self._run, name="uploads", daemon=True)
        self._thread.start()

    def close(self, patience_s: float) -> None:
        """Try for a moment to send what is left."""
        self._closing.set()
        self._thread.join(patience_s)

    def _run(self) -> None:
        while not self._closing.wait(_LOOK_EVERY_S):
            if not self._send_all():
                self._closing.wait(_RETRY_S)
        self._send_all()

    def _send_all(self) -> bool:
        unsent = [
            log
            for log in sorted(self._folder.glob("*/*.h5"), key=lambda log: log.name)
            if log.parent.name != NO_SESSION
            and log not in self._refused
            and not log.with_suffix(".sent").exists()
        ]
        self.backlog = len(unsent)
        for log in unsent:
            try:
                log.with_suffix(".sent").write_text(upload_log(self._pairing, log) + "\n")
            except (Unreachable, OSError) as error:
                self.problem = f"Logs are waiting to be sent: {error}."
                return False
            except InputError as error:
                self._refused[log] = f"The server refused the log {log.name}: {error}."
            self.backlog -= 1
        self.problem = next(reversed(self._refused.values()), "")
        return True

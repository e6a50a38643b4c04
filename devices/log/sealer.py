"""Having finished journals sealed in the background."""

import subprocess
import sys
import time
from pathlib import Path

from filelock import Timeout

from devices.log.journal import SUFFIX
from devices.log.writer import lock_of

_RETRY_S = 30.0


class Sealer:
    def __init__(self, folder: Path) -> None:
        self.problem = ""
        self._folder = folder
        self._process: subprocess.Popen[str] | None = None
        self._not_before_s = 0.0

    def tend(self) -> bool:
        """Start sealing if there is work for it. Returns whether sealing is under way."""
        if self._process and self._process.poll() is not None:
            self._collect()
        if self._process or time.monotonic() < self._not_before_s:
            return self._process is not None
        if any(map(_is_finished, self._folder.glob(f"*/*{SUFFIX}"))):
            command = [sys.executable, "-P", "-m", "devices.log.sealing", str(self._folder)]
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
            )
        return self._process is not None

    def finish(self) -> None:
        self._collect()
        self._not_before_s = 0.0
        self.tend()
        self._collect()

    def _collect(self) -> None:
        if self._process:
            lines = self._process.communicate()[1].strip().splitlines() or ["it was interrupted"]
            self.problem = f"Sealing failed: {lines[-1]}" if self._process.returncode else ""
            self._not_before_s = time.monotonic() + _RETRY_S * bool(self.problem)
            self._process = None


def _is_finished(journal: Path) -> bool:
    try:
        with lock_of(journal):
            return journal.exists()
    except (Timeout, OSError):
        return False

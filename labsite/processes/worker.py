"""A Celery worker."""

import os
import signal
from importlib import import_module

from celery.signals import worker_ready

from labsite.celery import app
from labsite.health import start_pulse
from labsite.opening import loading_for_good


def main(lane: str, processes: int) -> None:
    # Work gives way to a gateway's loop on the same machine, and long work to quick.
    os.nice(5 if lane == "long" else 2)
    os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
    if lane == "long":
        with loading_for_good():
            import_module("sessions.training.work")
    worker_ready.connect(lambda **_: start_pulse(lane), weak=False)
    worker_ready.connect(_quit_at_once_when_told, weak=False)
    app.worker_main(
        [
            "--quiet",
            "worker",
            f"--queues={lane}",
            f"--concurrency={processes}",
            f"--hostname=graspline-{os.getpid()}@%h",
            "--max-memory-per-child=1000000",
            "--without-gossip",
            "--without-mingle",
            "--without-heartbeat",
        ]
    )


def _quit_at_once_when_told(**_: object) -> None:
    """A job that is cut off starts again later, so there is no need to wait for it."""
    signal.signal(signal.SIGTERM, signal.getsignal(signal.SIGQUIT))

"""Real servers on loopback, each started for one use and ended after it."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.support.processes import eventually, free_port

PASSWORD = "0f3a9c5e7b1d"


def program(name):
    places = [os.environ["PATH"], *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin")))]
    if found := shutil.which(name, path=os.pathsep.join(places)):
        return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


@contextmanager
def listening(command, port, log=subprocess.DEVNULL, **options):
    def answers():
        assert process.poll() is None, f"{command[0]} ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, **options) as process:
        try:
            eventually(answers, what=command[0])
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(10)
            finally:
                process.kill()


@contextmanager
def postgres():
    """The URL of an empty database."""
    # PostgreSQL will not run as root.
    port, who = free_port(), {"user": "nobody"} if os.getuid() == 0 else {}
    with TemporaryDirectory(dir="/tmp") as folder:
        if who:
            shutil.chown(folder, **who)
        options, data = {"cwd": folder, **who}, Path(folder, "data")
        (secret := Path(folder, "password")).write_text(PASSWORD)
        make = ["-U", "graspline", "-A", "password", "--pwfile", secret, "-E", "UTF8", "--no-sync"]
        make += ["--locale", "C", data]
        subprocess.run([program("initdb"), *make], check=True, capture_output=True, **options)
        create = [program("postgres"), "--single", "-F", "-D", data, "postgres"]
        subprocess.run(
            create, input=b"CREATE DATABASE graspline", check=True, capture_output=True, **options
        )
        serve = [program("postgres"), "-F", "-D", data, "-h", "127.0.0.1", "-p", port, "-k", ""]
        with listening(serve, port, **options):
            ready = [program("pg_isready"), "-q", "-h", "127.0.0.1", "-p", str(port)]
            eventually(lambda: subprocess.run(ready).returncode == 0)
            yield f"postgresql://graspline:{PASSWORD}@127.0.0.1:{port}/graspline"


@contextmanager
def s3():
    """The port of an emulator of S3, which has no bucket yet."""
    port = free_port()
    with listening([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port], port):
        yield port

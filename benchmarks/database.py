"""A lab's database, for benchmarks of pages."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any


@cache
def _set_up() -> TemporaryDirectory[str]:
    """Django is set up once in a process, so its folder must last as long."""
    folder = TemporaryDirectory()
    os.environ.update(GRASPLINE_HOME=folder.name, DJANGO_SETTINGS_MODULE="labsite.settings")
    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)
    return folder


@contextmanager
def signed_in(name: str) -> Iterator[tuple[Any, Callable[[str], bytes]]]:
    """A new user, and a function that gets a page as them."""
    _set_up()
    from django.db import connection
    from django.test import Client

    from sessions.models import User

    user, client = User.objects.create_user(name), Client(SERVER_NAME="127.0.0.1")
    client.force_login(user)

    def get(path: str) -> bytes:
        response = client.get(path)
        if response.status_code != 200:
            raise RuntimeError(f"{path} gave status {response.status_code}")
        return response.content

    yield user, get
    connection.close()


def best_s(work: Callable[[], object], rounds: int = 3) -> float:
    times = []
    for _ in range(rounds):
        started_s = time.perf_counter()
        work()
        times.append(time.perf_counter() - started_s)
    return min(times)

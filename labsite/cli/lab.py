"""Commands that run a lab."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from decoding.errors import InputError
from labsite.cli.options import PATH, as_flags, given, home_option, reading_options

PORT = click.IntRange(0, 65535)


@click.command()
@click.option("--port", type=PORT, default=8001, show_default=True, help="0 picks a free one.")
@click.option("--no-browser", is_flag=True, help="Only print the link.")
@click.option("--no-take-home", is_flag=True, help="Leave out the participant at home.")
@click.option(
    "--replay",
    type=PATH,
    multiple=True,
    metavar="FILE",
    help="Train on the first 70% of a recording and play the rest. Of several, play the last.",
)
@click.argument("more", metavar="[FILE]...", type=PATH, nargs=-1)
@home_option
@reading_options
def demo(
    port: int,
    no_browser: bool,
    no_take_home: bool,
    replay: Sequence[Path],
    more: Sequence[Path],
    home: Path | None,
    **reading: Any,
) -> None:
    """Start a whole working lab, with its data kept apart from a real lab's."""
    from labsite.demo.scripts import ReplayScript, SimulatedScript
    from labsite.home import Home
    from labsite.processes.lab import running_lab

    if not replay and (more or given(reading)):
        raise InputError("a file, and the options for reading one, need --replay")
    script = (
        ReplayScript([*replay, *more], given(reading), as_flags(reading))
        if replay
        else SimulatedScript()
    )
    click.echo("Starting Redis, a worker and the web server.", err=True)
    with _plain_failures(), running_lab(Home.at(home).demo, "127.0.0.1", port) as lab:
        from labsite.demo.staging import stage

        new_link = stage(lab, script)
        click.echo(f"Open {new_link()}")
        if not no_browser:
            _open_browser(new_link())
        if not (replay or no_take_home):
            from labsite.demo.at_home import add_arm_at_home

            click.echo("Meanwhile, two weeks of an arm at home are being simulated.", err=True)
            add_arm_at_home(lab)
        lab.run_until_interrupted()


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=PORT, default=8000, show_default=True, help="0 picks a free one.")
@click.option("--public-url", metavar="URL", help="The address that others reach the lab at.")
@click.option("--no-worker", is_flag=True, help="Leave jobs to `graspline worker`.")
@home_option
def serve(host: str, port: int, public_url: str | None, no_worker: bool, home: Path | None) -> None:
    """Run the lab: the web server, Redis and a worker."""
    from labsite.home import Home
    from labsite.processes.lab import running_lab

    with (
        _plain_failures(),
        running_lab(Home.at(home), host, port, public_url, worker=not no_worker) as lab,
    ):
        from sessions.models import SignInLink, User

        if User.objects.exists():
            click.echo(f"Open {lab.url}/")
        else:
            click.echo("This lab has no account yet. The link below makes the first one.")
            click.echo(f"Open {SignInLink.issue(None)}")
        lab.run_until_interrupted()


@click.command()
@click.option(
    "--processes", type=click.IntRange(1, 256), default=2, show_default=True, help="Jobs at once."
)
@home_option
def worker(processes: int, home: Path | None) -> None:
    """Run a worker for the lab that `serve` is running on this machine."""
    from labsite.home import Home
    from labsite.processes.lab import redis_answers, use_home

    place = Home.at(home)
    use_home(place)
    found = "Working for" if redis_answers(place) else "Waiting for `graspline serve` to start on"
    click.echo(f"{found} {place.path}.", err=True)
    from labsite.processes.worker import main

    main(processes)


@click.command("sign-in")
@click.argument("username")
@home_option
def sign_in(username: str, home: Path | None) -> None:
    """Print a one-time sign-in link, for someone who has lost their password."""
    from labsite.home import Home
    from labsite.processes.lab import set_up_django, use_home

    place = Home.at(home)
    if not (place.path / "public-url").exists():
        raise InputError(f"there is no lab in {place.path}: start one with `graspline serve`")
    use_home(place)
    os.environ["GRASPLINE_PUBLIC_URL"] = (place.path / "public-url").read_text(encoding="utf-8")
    set_up_django()
    from sessions.models import SignInLink, User

    user = User.objects.filter(username__iexact=username).first()
    if user is None:
        raise InputError(f"the lab in {place.path} has no account called {username!r}")
    click.echo(f"Open {SignInLink.issue(user, lands_on='/account/password')}")


@contextmanager
def _plain_failures() -> Iterator[None]:
    from labsite.processes.launcher import LaunchError

    try:
        yield
    except LaunchError as error:
        raise click.ClickException(str(error)) from error


def _open_browser(url: str) -> None:
    """Only on a desktop: a browser in the terminal would take it over."""
    import sys
    import webbrowser
    from threading import Thread

    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        Thread(target=webbrowser.open, args=(url,), daemon=True).start()

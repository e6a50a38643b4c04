"""Commands for the computer beside the hardware."""

import gc
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

import click

import decoding
from decoding.errors import InputError
from labsite.cli.options import PATH, given, home_option, reading_options

if TYPE_CHECKING:
    from devices.sources.base import Source
    from devices.store import Store


@click.command()
@click.option("--source", metavar="NAME", help="Where samples come from. Default: simulated.")
@click.option("--replay", type=PATH, metavar="FILE", help="Play a recording as the source.")
@click.option(
    "--replay-from",
    type=click.FloatRange(min=0),
    metavar="SECONDS",
    help="Skip the start of the recording.",
)
@click.option(
    "--once", is_flag=True, help="Stop at the end of the recording, and do not repeat it."
)
@click.option("--model", type=PATH, metavar="MODEL", help="Default: the one last in use.")
@click.option("--hand", default="virtual", metavar="NAME", show_default=True)
@click.option(
    "--map", "pairs", multiple=True, metavar="TARGET=MOTOR", help="What drives a motor. Repeatable."
)
@click.option("--server", metavar="URL", help="The lab to pair with. It is remembered.")
@click.option("--pair", "code", metavar="CODE", help="The one-time code from the study's page.")
@click.option(
    "--mode",
    type=click.Choice(["lab", "home"]),
    help="At home, the wearer must accept each change from afar. It is remembered.",
)
@home_option
@reading_options
def gateway(
    source: str | None,
    replay: Path | None,
    replay_from: float | None,
    once: bool,
    model: Path | None,
    hand: str,
    pairs: Sequence[str],
    server: str | None,
    code: str | None,
    mode: str | None,
    home: Path | None,
    **reading: Any,
) -> None:
    """Turn signals into hand movement, and log everything. It needs no server."""
    from filelock import FileLock, Timeout

    from devices import console
    from devices.gateway import Gateway
    from devices.hands import HANDS
    from devices.hands.mapping import parse_map
    from devices.store import Store
    from labsite.home import Home

    if replay and source:
        raise InputError("--replay is a source: give it or --source, not both")
    if not replay and (given(reading) or once or replay_from):
        raise InputError("--once, --replay-from and the options for reading a file need --replay")
    signals = _replay(replay, replay_from, once, model, reading) if replay else _source(source)
    moved = HANDS.get(hand)()
    motor_map = parse_map(pairs, moved)
    store = Store(Home.at(home).gateway)
    try:
        with FileLock(store.folder / "gateway.lock", blocking=False):
            _configure(store, server, code, mode)
            agent = Gateway(store, signals, moved, motor_map, model)
            console.listen(agent.press)
            agent.run(_stop_on_signals())
    except Timeout:
        raise InputError(
            f"a gateway is running on {store.folder.parent}: stop it, or choose another --home"
        ) from None


@click.command()
@home_option
def seal(home: Path | None) -> None:
    """Finish the logs that a crash left open, and print their paths."""
    from devices.log.sealing import seal_all
    from labsite.home import Home

    folder = Home.at(home).path
    if home and not folder.is_dir():
        raise InputError(f"there is no folder {folder}")
    for path in seal_all(folder):
        click.echo(path)


def _source(name: str | None) -> "Source":
    from devices.sources import SOURCES

    return SOURCES.get(name or "simulated")()


def _replay(
    file: Path, start_s: float | None, once: bool, model: Path | None, reading: dict[str, Any]
) -> "Source":
    from devices.sources.replay import Replay

    read = decoding.load_model(model).read if model else decoding.read
    recording = read(file, **reading)
    recording.require_finite(targets=False)
    return Replay(recording.crop(start_s or 0.0), once=once)


def _configure(store: "Store", server: str | None, code: str | None, mode: str | None) -> None:
    settings = store.load()
    changes: dict[str, Any] = {"mode": mode or settings.mode}
    if code:
        from devices.uplink.client import pair

        if not server:
            raise InputError("--pair needs --server, the address of the lab")
        changes |= {"pairing": pair(server, code), "revision": None, "session": None}
    elif server and (not settings.pairing or settings.pairing.server != server.rstrip("/")):
        raise InputError(f"this gateway is not paired with {server}: add --pair CODE")
    store.save(settings.model_copy(update=changes))


def _stop_on_signals() -> Event:
    """Also readies the process for a loop that must not be held up."""
    stop = Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, lambda *_: stop.set())
    sys.setswitchinterval(0.001)
    gc.freeze()
    return stop

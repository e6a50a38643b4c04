"""A whole gateway: the loop on a thread of its own, and everything slow kept away from it."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event, Thread

from decoding.errors import InputError
from decoding.signals.layout import Layout
from decoding.version import __version__
from devices import console, wire
from devices.commands import Commands, describe
from devices.control.loop import POLL_S, ControlLoop
from devices.control.refresher import Refresher
from devices.control.signal_check import SignalCheck
from devices.hands.base import Hand
from devices.hands.virtual import VirtualHand
from devices.home import gpio, supervisor
from devices.home.controls import Controls
from devices.home.phone import Phone
from devices.home.training import Recipe, Trainer
from devices.log.housekeeping import Housekeeping
from devices.log.logbook import LONGEST_S, Logbook
from devices.log.space import KEEP_FREE_BYTES, Space
from devices.sources.base import Source
from devices.store import Settings, Store
from devices.uplink.remote import Remote

_LOOK_EVERY_S = 0.05
_CHECK_EVERY_S = 1.0


@dataclass(frozen=True, kw_only=True)
class Options:
    motor_map: Mapping[str, Sequence[str]] = field(default_factory=dict)
    model_file: Path | None = None
    recipe: Recipe = field(default_factory=Recipe)
    buttons: dict[int, str] = field(default_factory=dict)
    stepped: Sequence[str] = ()
    refresh_units: bool = True
    log_s: float = LONGEST_S
    keep_free_bytes: int = KEEP_FREE_BYTES
    clock: Callable[[], float] = time.monotonic
    wall_clock: Callable[[], float] = time.time
    poll_s: float = POLL_S


class Gateway:
    def __init__(self, store: Store, source: Source, hand: Hand, options: Options) -> None:
        self._store, self._options = store, options
        kept = self._kept = store.load()
        self._log = Logbook(
            store.logs, source, hand, kept.session, options.wall_clock, kept.mode, options.log_s
        )
        self._space = Space(store.logs, options.keep_free_bytes)
        self._log.paused = kept.paused
        self.loop = ControlLoop(
            source, hand, self._log, motor_map=options.motor_map, clock=options.clock
        )
        self.commands = Commands(self.loop, store, kept)
        self.commands.restore()
        if options.model_file:
            self.commands.load(store.import_model(options.model_file))
        trainer = Trainer(self.loop, self.commands, store, options.recipe)
        self.controls = Controls(self.loop, self._log, self.commands, trainer, options.stepped)
        self._phone = Phone(kept.phones, kept.participant, self.controls, self.status)
        self._housekeeping = Housekeeping(store, self._log, self._space, self._settings)
        self._announcer = console.Announcer()
        self._remote: Remote | None = None
        self._signal = SignalCheck(self.loop)
        self._refresher = Refresher(self.loop)
        self._crash: BaseException | None = None

    def run(self, stop: Event) -> None:
        """Until ``stop`` is set or the source ends. The hand is left where it is."""
        control = Thread(target=self._control, args=(stop,), name="loop")
        with gpio.listening(self._options.buttons, lambda action: self.press(action, "button")):
            control.start()
            try:
                self._start()
                self._look_after(stop)
            finally:
                stop.set()
                control.join()
                self._close()
        if self._crash:
            raise self._crash

    def press_key(self, key: str) -> None:
        if key == console.PHONE_KEY:
            self._attempt(self._phone.invite)
        elif key in console.ACTIONS:
            self.press(console.ACTIONS[key], "keyboard")
        else:
            console.tell(console.KEYS)

    def press(self, action: str, by: str) -> None:
        self._attempt(lambda: self.controls.press(action, by))

    def status(self) -> wire.Status:
        loop, source, hand = self.loop, self.loop.source, self.loop.hand
        uploader = self._remote and self._remote.uploader
        problems = (
            self.commands.problem,
            source.doubt,
            self._signal.doubt,
            self._refresher.problem,
            self._log.problem,
            *self._housekeeping.problems,
            self._phone.problem,
            uploader.problem if uploader else "",
        )
        with loop.lock:
            session, state, detail = self._log.session, loop.state, loop.detail
            model = loop.controller.describe() if loop.controller else None
            previous_model = loop.previous.ref if loop.previous else None
        return wire.Status(
            version=__version__,
            mode=self._kept.mode,
            session=session,
            source=wire.SourceInfo(
                title=source.title,
                layout=Layout.of(source),
                simulated=source.simulated,
                follows_cues=source.follows_cues,
                target_names=tuple(source.target_names),
            ),
            hand=wire.HandInfo(
                title=hand.title,
                motors=tuple(hand.motors),
                sensors=tuple(hand.sensors),
                simulated=hand.simulated,
            ),
            state=state,
            detail=detail,
            model=model,
            previous_model=previous_model,
            confirmed=self.commands.confirmed(model),
            presses=loop.presses,
            targets=loop.targeting.results,
            holds_object=loop.wants_object if isinstance(hand, VirtualHand) else None,
            quality=() if self._log.paused else self._signal.quality,
            awaiting_wearer=tuple(map(describe, self.commands.awaiting)),
            problems=tuple(filter(None, problems)),
            logs_to_send=self._housekeeping.sealing + (uploader.backlog if uploader else 0),
            overruns=loop.overruns,
            answered=self.commands.answered,
            paused=self._log.paused,
            storage=wire.Storage(
                free_bytes=self._space.free_bytes,
                total_bytes=self._space.total_bytes,
                unsent_bytes=uploader.backlog_bytes if uploader else 0,
                sent_bytes=self._space.sent_bytes,
                filling=self._space.is_filling,
                dropping=self._log.dropping,
            ),
        )

    def _start(self) -> None:
        source, hand = self.loop.source, self.loop.hand
        console.tell(
            f"Running: {source.title} ({len(source.channels)} channels at "
            f"{source.rate_hz:g} Hz), {hand.title.lower()}, logging to {self._store.logs}"
        )
        console.tell(console.KEYS)
        supervisor.notify("READY=1")
        self._housekeeping.start()
        if pairing := self._kept.pairing:
            self._remote = Remote(pairing, self._store, self.loop, self.commands, self._attempt)

    def _control(self, stop: Event) -> None:
        try:
            while not (stop.is_set() or self.loop.source.finished):
                self.loop.poll()
                time.sleep(self._options.poll_s)
        except Exception as error:
            self._crash = error
        finally:
            stop.set()

    def _look_after(self, stop: Event) -> None:
        check_s = 0.0
        # A signal handler sets ``stop`` on this thread, so waiting on it here could deadlock.
        while not stop.is_set():
            time.sleep(_LOOK_EVERY_S)
            if time.monotonic() >= check_s:
                check_s = time.monotonic() + _CHECK_EVERY_S
                # This takes the loop's lock, so it gets no further once a driver has hung.
                self._signal.run()
                supervisor.notify("WATCHDOG=1")
                if self._options.refresh_units:
                    self._refresher.tend()
            self._phone.tend(self.commands.wearer)
            status = self.status()
            self._announce(status)
            if self._remote:
                self._remote.report(status)

    def _announce(self, status: wire.Status) -> None:
        announce, question = self._announcer.announce, self.controls.question()
        announce("model", f"Model: {status.model.ref.name}." if status.model else "")
        announce(
            "state", ". ".join(filter(None, (console.STATES[status.state], status.detail))) + "."
        )
        announce("problems", " ".join(status.problems))
        announce("link", self._remote.link.state if self._remote else "")
        announce("training", self.controls.trainer.news)
        announce("step", self.controls.news)
        if status.paused or self._announcer.has_told("recording"):
            announce("recording", f"Recording is {'paused' if status.paused else 'on'}.")
        announce("question", f"{question.text} Accept (a) or decline (d)?" if question else "")
        self.controls.shown = question.key if question else ""

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:  # No command may take the link or the keys down with it.
            text = f"The gateway refused: {error}."
            if not isinstance(error, InputError):
                text = f"The gateway failed to do that: {error!r}."
            console.tell(text)
            if self._remote:
                self._remote.link.send(wire.Notice(session=self._log.session, text=text))

    def _settings(self) -> Settings:
        own = {"paused": self._log.paused, "phones": self._phone.settings()}
        return self.commands.settings().model_copy(update=own)

    def _close(self) -> None:
        self.loop.end_cues("the gateway shut down")
        self.controls.trainer.close()
        self._refresher.wait()
        self._phone.close()
        self._log.close()
        if self._remote:
            self._remote.hang_up()
        self.loop.source.close()
        self.loop.hand.close()
        self._housekeeping.close()
        if self._remote:
            self._remote.uploader.close(patience_s=3)
        for problem in filter(None, (self._log.problem, *self._housekeeping.problems)):
            console.tell(problem)

"""A whole gateway: the loop on a thread of its own, and everything slow kept away from it."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event, Thread

from decoding.errors import InputError
from decoding.signals.layout import Layout
from decoding.version import __version__
from devices import console, wire
from devices.commands import Commands, describe
from devices.control.loop import POLL_S, ControlLoop
from devices.control.signal_check import SignalCheck
from devices.hands.base import Hand
from devices.hands.virtual import VirtualHand
from devices.log.logbook import Logbook
from devices.log.sealer import Sealer
from devices.sources.base import Source
from devices.store import Store
from devices.uplink.client import download_model
from devices.uplink.link import Link
from devices.uplink.uploads import Uploader

_LOOK_EVERY_S = 0.05
_CHORES_EVERY_S = 0.5


class Gateway:
    def __init__(
        self,
        store: Store,
        source: Source,
        hand: Hand,
        motor_map: Mapping[str, Sequence[str]],
        model_file: Path | None = None,
    ) -> None:
        self._store = store
        self._saved = store.load()
        self._log = Logbook(store.logs, source, hand, self._saved.session)
        self.loop = ControlLoop(source, hand, self._log, motor_map=motor_map)
        self.commands = Commands(self.loop, store, self._saved)
        left_behind = self.commands.restore()
        if model_file:
            self.commands.load(store.import_model(model_file))
        elif left_behind:
            console.tell(". ".join(left_behind))
        self._sealer = Sealer(store.logs)
        self._announcer = console.Announcer()
        self._downloads = ThreadPoolExecutor(1, "downloads")
        self._link: Link | None = None
        self._uploader: Uploader | None = None
        self._signal = SignalCheck(self.loop)
        self._offered: tuple[wire.Command, ...] = ()
        self._sealing = False
        self._saving_problem = ""
        self._crash: BaseException | None = None

    def run(self, stop: Event) -> None:
        """Until ``stop`` is set or the source ends. The hand is left where it is."""
        if pairing := self._saved.pairing:
            self._link = Link(pairing, self._receive)
            self._uploader = Uploader(pairing, self._store.logs)
            self.loop.on_frame = self._link.send
        control = Thread(target=self._control, args=(stop,), name="loop")
        control.start()
        try:
            source, hand = self.loop.source, self.loop.hand
            console.tell(
                f"Running: {source.title} ({len(source.channels)} channels at "
                f"{source.rate_hz:g} Hz), {hand.title.lower()}, logging to {self._store.logs}"
            )
            console.tell(console.KEYS + f" {console.HOME_KEYS}" * (self._saved.mode == "home"))
            self._look_after(stop)
        finally:
            stop.set()
            control.join()
            self._close()
        if self._crash:
            raise self._crash

    def press(self, key: str) -> None:
        actions: dict[str, Callable[[], None]] = {
            "s": lambda: self.loop.set_halt("stopped"),
            "r": lambda: self.loop.set_halt("released"),
            "g": lambda: self.loop.set_halt(None),
            "t": self.loop.press_timer,
            "p": self.loop.use_previous,
            "a": lambda: self.commands.accept(self._offered),
            "d": lambda: self.commands.decline(self._offered),
        }
        self._attempt(actions.get(key, lambda: console.tell(console.KEYS)))

    def status(self) -> wire.Status:
        loop, source, hand = self.loop, self.loop.source, self.loop.hand
        problems = (
            self._signal.doubt,
            self._log.problem,
            self._sealer.problem,
            self._saving_problem,
            self._uploader.problem if self._uploader else "",
        )
        with loop.lock:
            session, state, detail = self._log.session, loop.state, loop.detail
            model = loop.controller.describe() if loop.controller else None
            previous_model = loop.previous.ref if loop.previous else None
        return wire.Status(
            version=__version__,
            mode=self._saved.mode,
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
            quality=self._signal.quality,
            awaiting_wearer=tuple(map(describe, self.commands.awaiting)),
            problems=tuple(filter(None, problems)),
            logs_to_send=self._sealing + (self._uploader.backlog if self._uploader else 0),
            overruns=loop.overruns,
        )

    def _control(self, stop: Event) -> None:
        try:
            while not (stop.is_set() or self.loop.source.finished):
                self.loop.poll()
                time.sleep(POLL_S)
        except Exception as error:
            self._crash = error
        finally:
            stop.set()

    def _look_after(self, stop: Event) -> None:
        sent, chores_s, rounds = None, 0.0, 0
        # A signal handler sets ``stop`` on this thread, so waiting on it here could deadlock.
        while not stop.is_set():
            time.sleep(_LOOK_EVERY_S)
            if time.monotonic() >= chores_s:
                chores_s, rounds = time.monotonic() + _CHORES_EVERY_S, rounds + 1
                self._sealing = self._sealer.tend()
                self._save()
                if rounds % 2:
                    self._signal.run()
                    sent = None
            status = self.status()
            self._announce(status)
            if self._link and status != sent:
                self._link.send(sent := status)

    def _announce(self, status: wire.Status) -> None:
        announce = self._announcer.announce
        announce("model", f"Model: {status.model.ref.name}." if status.model else "")
        announce(
            "state", ". ".join(filter(None, (console.STATES[status.state], status.detail))) + "."
        )
        announce("problems", " ".join(status.problems))
        announce("link", self._link.state if self._link else "")
        offered = self.commands.awaiting
        wishes = "; ".join(map(describe, offered))
        announce("offer", wishes and f"The lab asks to {wishes}. Accept (a) or decline (d)?")
        self._offered = offered

    def _receive(self, command: wire.Command) -> None:
        """A download goes on the side, so that Stop never queues behind it."""
        if isinstance(command, wire.Assign):
            self._downloads.submit(self._attempt, lambda: self._assign(command))
        else:
            self._attempt(lambda: self._obey(command))

    def _obey(self, command: wire.Command) -> None:
        self.commands.from_afar(command)
        if isinstance(command, wire.Mark) and self._link:
            done = wire.Marked(
                session=command.session, trial=command.trial, revision=command.revision
            )
            self._link.send(done)

    def _assign(self, assign: wire.Assign) -> None:
        ref, pairing = assign.model, self._saved.pairing
        if ref and pairing and self.commands.is_news(assign):
            self._store.keep_model(ref, download_model(pairing, ref))
        self.commands.from_afar(assign)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:  # No command may take the link or the keys down with it.
            text = f"The gateway refused: {error}."
            if not isinstance(error, InputError):
                text = f"The gateway failed to do that: {error!r}."
            console.tell(text)
            if self._link:
                self._link.send(wire.Notice(session=self._log.session, text=text))

    def _save(self) -> None:
        settings = self.commands.settings()
        try:
            if settings != self._saved:
                self._store.save(settings)
            self._saved, self._saving_problem = settings, ""
        except OSError as error:
            self._saving_problem = f"The gateway's settings cannot be saved: {error.strerror}."

    def _close(self) -> None:
        self.loop.end_cues("the gateway shut down")
        self._log.close()
        if self._link:
            self._link.close()
        self._downloads.shutdown(wait=False, cancel_futures=True)
        self._save()
        self.loop.source.close()
        self.loop.hand.close()
        self._sealer.finish()
        if self._uploader:
            self._uploader.close(patience_s=3)
        for problem in filter(None, (self._log.problem, self._sealer.problem)):
            console.tell(problem)

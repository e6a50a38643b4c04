"""All that the wearer can do, whether by key, button or phone. Each use is an event in the log."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from decoding.errors import InputError, listing
from devices.commands import Commands, describe
from devices.control.loop import ControlLoop
from devices.home.training import Doubted, Trainer
from devices.log.logbook import Logbook
from devices.wire import Command

BUTTONS = (
    "train",
    "previous",
    "step",
    "stop",
    "release",
    "go",
    "pause",
    "timer",
    "accept",
    "decline",
)
_HANDED_ON = (
    " It is for another wearer, so the arm will drop its models and its paired phones. The hand "
    "then keeps still until it has a new model."
)
_NEXT_STEP: dict[str, dict[str, Any]] = {
    "position": {"mode": "velocity"},
    "velocity": {"locked": True},
    "locked": {"mode": "position", "locked": False},
}


@dataclass(frozen=True)
class Question:
    """What waits for the wearer's word. An answer names the ``key`` of what was shown."""

    text: str
    about: Doubted | tuple[Command, ...]

    @property
    def key(self) -> str:
        return hashlib.sha256(repr(self.about).encode()).hexdigest()[:16]


class Controls:
    """``stepped`` names the DOFs that the step button acts on. By default it is the wrist."""

    def __init__(
        self,
        loop: ControlLoop,
        log: Logbook,
        commands: Commands,
        trainer: Trainer,
        stepped: Sequence[str] = (),
    ) -> None:
        self.loop, self.log, self.trainer = loop, log, trainer
        self.news = ""
        self.shown = ""
        self._commands, self._stepped = commands, stepped

    def question(self) -> Question | None:
        if doubted := self.trainer.doubted:
            return Question(f"The new model may be worse: {doubted.why}. Use it anyway?", doubted)
        if offered := self._commands.next_offer():
            warning = _HANDED_ON * any(map(self._commands.hands_on, offered))
            return Question(
                f"The lab asks to {'; '.join(map(describe, offered))}.{warning}", offered
            )
        return None

    def press(self, action: str, by: str, key: str | None = None) -> None:
        """``train`` and ``pause`` undo themselves on a second press, as one button must."""
        loop, trainer = self.loop, self.trainer
        actions: dict[str, Callable[[], object]] = {
            "stop": lambda: loop.set_halt("stopped"),
            "release": lambda: loop.set_halt("released"),
            "go": lambda: loop.set_halt(None),
            "timer": loop.press_timer,
            "previous": loop.use_previous,
            "step": self._step,
            "train": trainer.cancel if trainer.is_busy else self._train,
            "start_training": self._train,
            "cancel_training": trainer.cancel,
            "pause": lambda: loop.pause_recording(not self.log.paused),
            "pause_recording": lambda: loop.pause_recording(True),
            "resume_recording": lambda: loop.pause_recording(False),
            "accept": lambda: self._answer(key or self.shown, accepted=True),
            "decline": lambda: self._answer(key or self.shown, accepted=False),
        }
        if action not in actions:
            raise InputError(f"there is no action {action!r}: choose from {listing(BUTTONS, 20)}")
        loop.note("button", {"action": action, "by": by})
        actions[action]()

    def shape(self, target: str, changes: Mapping[str, Any], by: str) -> None:
        with self.loop.lock:
            self.loop.shape(target, changes)
            self.loop.note("button", {"action": "shape", "by": by})

    def _train(self) -> None:
        if self.log.short_of_space:
            raise InputError("the disk is too full to record the training")
        self.trainer.start()

    def _step(self) -> None:
        with self.loop.lock:
            if (controller := self.loop.controller) is None:
                raise InputError("there is no model, so no mode to change")
            names = controller.model.target_names
            driven = zip(names, controller.map.motors, strict=True)
            wrist = [name for name, motors in driven if "wrist" in " ".join((name, *motors))]
            stepped = [name for name in self._stepped if name in names] or wrist or names
            first = controller.shaper.settings[names.index(stepped[0])]
            changes = _NEXT_STEP["locked" if first.locked else first.mode]
            for name in stepped:
                self.loop.shape(name, changes)
        now = "locked" if changes.get("locked") else f"in {changes['mode']} mode"
        self.news = f"Now {now}: {listing(stepped).replace('_', ' ')}."

    def _answer(self, key: str, *, accepted: bool) -> None:
        question = self.question()
        if question is None:
            raise InputError("nothing is waiting for an answer")
        if question.key != key:
            raise InputError("the question has just changed: read it again")
        if isinstance(question.about, Doubted):
            self.trainer.answer(question.about, accepted=accepted)
        else:
            if accepted and any(map(self._commands.hands_on, question.about)):
                self.trainer.news = ""
            (self._commands.accept if accepted else self._commands.decline)(question.about)

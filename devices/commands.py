"""Acting on the server's commands, and keeping those that wait for the wearer."""

from collections.abc import Callable
from threading import RLock
from uuid import UUID

from decoding.errors import InputError
from decoding.model_file import load_model
from devices.control.controller import Controller
from devices.control.loop import ControlLoop
from devices.store import KeptModel, Settings, Store
from devices.wire import (
    Assign,
    Command,
    Mark,
    ModelInUse,
    ModelRef,
    Press,
    Shape,
    StartCues,
    StartTarget,
)

MOST_AWAITING = 50


class Commands:
    """In home mode every command from afar waits here until the wearer accepts it."""

    def __init__(self, loop: ControlLoop, store: Store, settings: Settings) -> None:
        self.awaiting: tuple[Command, ...] = ()
        self._loop, self._store, self._settings = loop, store, settings
        self._lock = RLock()
        self._assigned: tuple[UUID, ModelInUse] | None = None
        self._left_behind = ""

    def confirmed(self, running: ModelInUse | None) -> UUID | None:
        """The revision that asked for exactly this."""
        assigned = self._assigned
        return assigned[0] if assigned and assigned[1] == running else None

    @property
    def answered(self) -> UUID | None:
        return self._settings.revision

    @property
    def wearer(self) -> UUID | None:
        return self._settings.participant

    @property
    def problem(self) -> str:
        """Why the hand has no model, although the last run had one."""
        return "" if self._loop.controller else self._left_behind

    def settings(self) -> Settings:
        """How things stand, to be kept for the next run."""
        with self._lock, self._loop.lock:
            kept = [
                each and KeptModel(ref=each.ref, shaping=each.shaper.settings)
                for each in (self._loop.controller, self._loop.previous)
            ]
            if self.problem:
                # They will fit again once the right source is back.
                kept = [self._settings.model, self._settings.previous_model]
            # After a restart a released hand stays still: it does not open unasked.
            halt = self._loop.halt and "stopped"
            changes = {"model": kept[0], "previous_model": kept[1], "halt": halt}
            return self._settings.model_copy(update=changes)

    def restore(self) -> None:
        """Carry on with the models of the last run."""
        for kept in (self._settings.previous_model, self._settings.model):
            if kept:
                try:
                    controller = self._controller(kept.ref)
                    controller.shaper.configure(kept.shaping)
                    self._loop.use(controller, inherit=False)
                except InputError as error:
                    self._left_behind = f"{kept.ref.name}, from the last run, is not used: {error}."
                    self._loop.use(None)
        self._loop.set_halt(self._settings.halt)

    def load(self, ref: ModelRef, *, inherit: bool = False) -> None:
        """Use a model from this gateway's own disk. One in use already keeps its shaping."""
        if not (self._loop.controller and self._loop.controller.ref == ref):
            self._loop.use(self._controller(ref), inherit=inherit)

    def is_news(self, assign: Assign) -> bool:
        if assign.revision == self._settings.revision or assign in self.awaiting:
            return False
        overtakes = any(isinstance(each, Assign) for each in self.awaiting)
        return overtakes or assign.model is not None or assign.session != self._settings.session

    def from_afar(self, command: Command) -> None:
        with self._lock:
            if isinstance(command, Assign) and not self.is_news(command):
                return
            # A mark changes nothing but the log.
            if self._settings.mode == "lab" or isinstance(command, Mark):
                self._apply(command)
                return
            if isinstance(command, Assign):
                self._overtake(command)
                if command.session == self._settings.session and not command.model:
                    self._remember(revision=command.revision)
                    return
            if len(self.awaiting) >= MOST_AWAITING:
                raise InputError("too many changes are waiting for the wearer")
            self.awaiting += (command,)

    def _overtake(self, assign: Assign) -> None:
        """Leaving a session changes no control, and must not wait: the arm may be handed on.

        Joining one waits for the wearer, unless it is their own next session.
        """
        moved = assign.session != self._settings.session
        self.awaiting = tuple(
            each for each in self.awaiting if not (moved or isinstance(each, Assign))
        )
        if moved:
            session = assign.session if assign.participant == self.wearer else None
            self._loop.set_session(session)
            self._remember(session=session)

    def next_offer(self) -> tuple[Command, ...]:
        """A stop comes first and alone, so that taking it means taking nothing else."""
        awaiting, session = self.awaiting, self._settings.session
        return (
            (stop,)
            if session and (stop := Press(session=session, button="stop")) in awaiting
            else awaiting
        )

    def hands_on(self, command: Command) -> bool:
        """Whether it gives the arm to someone else."""
        theirs = command.participant if isinstance(command, Assign) else None
        return bool(theirs and self.wearer and theirs != self.wearer)

    def accept(self, offered: tuple[Command, ...]) -> None:
        """Apply what the wearer was shown, and nothing that has come since."""
        problems = []
        with self._lock:
            for command in self._take(offered, accepted=True):
                try:
                    self._apply(command)
                except InputError as error:
                    problems.append(str(error))
        if problems:
            raise InputError("; ".join(problems))

    def decline(self, offered: tuple[Command, ...]) -> None:
        with self._lock:
            for command in self._take(offered, accepted=False):
                if isinstance(command, Assign):
                    self._remember(revision=command.revision)

    def _take(self, offered: tuple[Command, ...], *, accepted: bool) -> tuple[Command, ...]:
        if not offered or any(each not in self.awaiting for each in offered):
            raise InputError("nothing is waiting for an answer")
        left = list(self.awaiting)
        for each in offered:
            left.remove(each)
        self.awaiting = tuple(left)
        self._loop.note("answer", {"accepted": accepted, "to": list(map(describe, offered))})
        return offered

    def _apply(self, command: Command) -> None:
        if isinstance(command, Assign):
            self._assign(command)
        elif command.session != self._settings.session:
            raise InputError("the gateway is not in this session")
        elif isinstance(command, Shape):
            self._loop.shape(command.target, command.changes)
        elif isinstance(command, StartCues):
            self._loop.start_cues(command)
        elif isinstance(command, StartTarget):
            self._loop.start_target(command)
        elif isinstance(command, Mark):
            self._loop.mark(command)
        elif isinstance(command, Press):
            self._press(command)

    def _assign(self, assign: Assign) -> None:
        wearer = self._settings.participant
        with self._loop.lock:
            if self.hands_on(assign):
                self._loop.use(None)
                self._loop.pause_recording(False)
                self._left_behind = ""
            self._loop.set_session(assign.session)
        self._remember(
            revision=assign.revision,
            session=assign.session,
            participant=assign.participant or wearer,
        )
        if assign.model:
            controller = self._controller(assign.model)
            for target in controller.model.target_names:
                controller.shape(target, assign.shaping or {})
            self._loop.use(controller, inherit=assign.shaping is None)
            self._assigned = assign.revision, controller.describe()

    def _press(self, press: Press) -> None:
        loop = self._loop
        actions: dict[str, Callable[[], None]] = {
            "stop": lambda: loop.set_halt("stopped"),
            "resume": lambda: loop.set_halt(None),
            "previous": loop.use_previous,
            "redo_trial": loop.redo_trial,
            "end_cues": loop.end_cues,
            "give_object": lambda: setattr(loop, "wants_object", True),
            "take_object": lambda: setattr(loop, "wants_object", False),
        }
        loop.note("button", {"action": press.button, "by": "lab"})
        actions[press.button]()

    def _controller(self, ref: ModelRef) -> Controller:
        loop = self._loop
        model = load_model(self._store.model_path(ref))
        return Controller(model, ref, loop.source, loop.hand, loop.motor_map)

    def _remember(self, **changes: UUID | None) -> None:
        self._settings = self._settings.model_copy(update=changes)


def describe(command: Command) -> str:
    """What the wearer is asked to accept."""
    if isinstance(command, Assign):
        if command.model:
            return f"use the model {command.model.name}"
        return "start a session, which sends it what this arm records"
    if isinstance(command, Shape):
        changes = ", ".join(f"{key} {value}" for key, value in command.changes.items())
        return f"change {command.target}: {changes}"
    if isinstance(command, StartCues):
        return f"run the cues {command.title}"
    return command.button.replace("_", " ") if isinstance(command, Press) else "show a target"

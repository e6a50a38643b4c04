"""Importing a table: every row is checked first, and then all of them go in or none."""

import math
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from django.db import transaction

from decoding.errors import InputError
from sessions.imports.places import Places
from sessions.models import Response, Step, Study, Trial, User
from sessions.protocols.design import DONE, TIMED_OUT
from sessions.spreadsheets import Row, Table, column_key, read_table
from sessions.surveys import answers, tlx
from sessions.trials import entry

Sheet = Literal["trials", "tlx"]
_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0", "")
_OUTCOMES = {"success": DONE, "ok": DONE, "timeout": TIMED_OUT, "time_out": TIMED_OUT}


@dataclass
class Preview:
    """``new`` describes the rows that would be added. ``known`` counts those already there."""

    new: list[tuple[int, str]] = field(default_factory=list)
    errors: list[tuple[int, str]] = field(default_factory=list)
    known: int = 0
    unused_columns: list[str] = field(default_factory=list)


@transaction.atomic
def import_table(
    study: Study, user: User, sheet: Sheet, text: str, name: str, *, keep: bool
) -> Preview:
    """Nothing is stored unless ``keep`` is set and no row has an error."""
    places, preview = Places(study), Preview()
    reader = _Trials(study, text, name) if sheet == "trials" else _Workloads(study, text, name)
    for row in reader.table.rows:
        try:
            if described := reader.read(row, places):
                preview.new.append((row.line, described))
            else:
                preview.known += 1
        except InputError as error:
            preview.errors.append((row.line, str(error)))
    preview.unused_columns = [h for h in reader.table.headings if column_key(h) not in reader.used]
    if keep and not preview.errors:
        Step.objects.bulk_create(places.new_steps)
        reader.store(user, f"Imported from {name}")
        study.touch()
    return preview


class _Trials:
    def __init__(self, study: Study, text: str, name: str) -> None:
        self.table: Table = read_table(text, name, ("participant", "trial", "outcome", "time_s"))
        self.used = {"participant", "task", "condition", "trial", "outcome", "time_s"}
        self.used |= {"time_ms", "practice", "note", "started_at", "discarded_because"}
        self._trials: list[Trial] = []
        there = Trial.objects.filter(step__participant__study=study)
        self._there = {self._place(each): each for each in there}

    def read(self, row: Row, places: Places) -> str:
        in_practice = row.text("phase").casefold() == "practice"
        step = places.step_for(row, Step.Kind.PRACTICE if in_practice else Step.Kind.BLOCK)
        task, number = entry.rules_for(step), row.number("trial")
        if number is None or not 1 <= number <= 100_000 or number != int(number):
            raise InputError("trial must be a whole number from 1 up")
        outcomes = _OUTCOMES | {column_key(each): each for each in task.outcomes}
        trial = Trial(
            step=step,
            number=int(number),
            practice=in_practice or _is_yes(row, "practice"),
            started_at=_moment(row),
            duration_s=row.number("time_s"),
            clock=Trial.Clock.IMPORTED,
            outcome=outcomes.get(column_key(row.text("outcome")), row.text("outcome")),
            counters=self._values(row, "count", list(task.counters)),
            measurements=self._values(row, "measure", task.measurement_names),
            note=row.text("note")[:500],
            discarded_because=row.text("discarded_because")[:200],
            simulated=_is_yes(row, "simulated"),
        )
        self.used |= {"phase", "simulated"}
        if trial.outcome == TIMED_OUT and (trial.duration_s or math.inf) < (task.time_limit_s or 0):
            raise InputError(
                f"{trial.duration_s:g} s is no time-out: the limit is {task.time_limit_s:g} s"
            )
        entry.settle(trial)
        if (there := self._there.setdefault(self._place(trial), trial)) is trial:
            self._trials.append(trial)
            extra = f" (only {task.trials} are planned)" * (trial.number > task.trials)
            time = "" if trial.duration_s is None else f", {trial.duration_s:g} s"
            return f"{step.participant}: {step}, {str(trial).lower()}: {trial.outcome}{time}{extra}"
        if there.entered() != trial.entered():
            raise InputError(f"{step.participant} has a different {str(trial).lower()} of {step}")
        return ""

    def store(self, user: User, reason: str) -> None:
        entry.store_new(self._trials, user, reason)

    def _values(self, row: Row, prefix: str, names: list[str]) -> dict[str, float]:
        values = {}
        for name in names:
            for column in (f"{prefix}_{column_key(name)}", column_key(name)):
                if column in row.cells:
                    self.used.add(column)
                    if (value := row.number(column)) is not None:
                        values[name] = value
                    break
        return values

    @staticmethod
    def _place(trial: Trial) -> tuple[object, ...]:
        """A number can be used again after a discarded trial, any number of times."""
        attempt = trial.discarded_because and (trial.discarded_because, trial.duration_s)
        return trial.step_id, trial.practice, trial.number, attempt


class _Workloads:
    def __init__(self, study: Study, text: str, name: str) -> None:
        self.table = tlx.read_forms(text, name, ["participant"])
        self.used = {"participant", "task", "condition", "survey", *tlx.SCALES}
        self.used |= {f"weight_{scale}" for scale in tlx.SCALES}
        self._forms: list[tuple[Step, dict[str, Any]]] = []
        given = Response.objects.filter(step__participant__study=study).exclude(submitted_at=None)
        self._there = dict(given.values_list("step", "answers"))

    def read(self, row: Row, places: Places) -> str:
        step, form = places.step_for(row, Step.Kind.SURVEY), tlx.answers_in(row)
        raw, weighted = tlx.score(form["ratings"] or {}, form["weights"])
        if (there := self._there.setdefault(step.pk, form)) is form:
            self._forms.append((step, form))
            scores = f"raw {raw:.1f}" + ("" if weighted is None else f", weighted {weighted:.1f}")
            return f"{step.participant}: {step}: {scores}"
        if any(there.get(key) != value for key, value in form.items()):
            raise InputError(f"{step.participant} has different answers to {step}")
        return ""

    def store(self, user: User, reason: str) -> None:
        for step, form in self._forms:
            answers.submit(step, form, Response.Source.IMPORTED, user, reason)


def _is_yes(row: Row, column: str) -> bool:
    if row.text(column).casefold() not in (*_YES, *_NO):
        raise InputError(f"{column} must be yes or no, not {row.text(column)[:40]!r}")
    return row.text(column).casefold() in _YES


def _moment(row: Row) -> datetime | None:
    if not (text := row.text("started_at")):
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None:
        raise InputError(f"started_at must be empty or like 2021-02-25T14:30Z, not {text[:40]!r}")
    return moment

"""Getting trials' starts and ends into the gateway's log."""

from uuid import UUID

from django.db.models import F

from devices import wire
from sessions.models import Gateway, Trial

_AT_ONCE = 20


def unmarked(session_id: UUID) -> list[wire.Mark]:
    waiting = Trial.objects.filter(session=session_id, marked_revision__lt=F("revision"))
    return [
        wire.Mark(
            session=session_id,
            trial=trial.pk,
            revision=trial.revision,
            task=trial.step.task_key,
            number=trial.number,
            start_wall_s=trial.gateway_start_s,
            stop_wall_s=trial.gateway_start_s + trial.duration_s,
        )
        for trial in waiting.filter(gateway_start_s__gt=0, duration_s__gt=0).select_related("step")[
            :_AT_ONCE
        ]
        if trial.gateway_start_s and trial.duration_s
    ]


def note_marked(gateway: Gateway, marked: wire.Marked) -> None:
    own = Trial.objects.filter(pk=marked.trial, session__gateway=gateway)
    own.filter(revision=marked.revision).update(marked_revision=marked.revision)

"""Leaving out and redoing the trials of a training period."""

from collections.abc import Sequence
from dataclasses import replace

from django.db import transaction
from django.db.models import Count, Q, QuerySet

from decoding.cues import sequence_named
from decoding.errors import InputError
from sessions.gateways import commands
from sessions.models import CueTrial, StoredRecording


def leave_out(trials: Sequence[CueTrial], left_out: bool) -> None:
    CueTrial.objects.filter(pk__in=[trial.pk for trial in trials]).update(left_out=left_out)


@transaction.atomic
def redo(recording: StoredRecording, trials: Sequence[CueTrial]) -> None:
    """Leave these out, and cue the same movements again in a period of their own."""
    sequence = sequence_named(recording.sequence)
    movements = {movement.name: movement for movement in sequence.movements}
    if unknown := [trial for trial in trials if trial.movement not in movements]:
        raise InputError(f"{sequence.title} has no movement called {unknown[0].movement}")
    again = replace(sequence, title=f"{sequence.title} (redo)")
    commands.start_cues(recording.session, again, [movements[trial.movement] for trial in trials])
    leave_out(trials, True)


def with_trial_counts(recordings: QuerySet[StoredRecording]) -> list[StoredRecording]:
    """Each gains ``trial_count`` and ``used_count``."""
    used = Count("trials", filter=Q(trials__left_out=False, trials__spoiled=""))
    counted = recordings.annotate(trial_count=Count("trials"), used_count=used)
    return list(counted.select_related("job").order_by("recorded_at"))

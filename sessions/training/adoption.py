"""Taking in a model that a gateway trained."""

from datetime import UTC
from pathlib import Path
from uuid import uuid4

from django.core.files import File
from django.db import transaction
from django.utils import timezone

from decoding.files import sha256_of
from decoding.model_file import load_model
from sessions.models import HomePlan, Job, Session, TrainedModel
from sessions.training.work import summary_of


def adopt_model(session: Session, path: Path, trained_on: str) -> TrainedModel:
    """However often it is given, it counts once. ``trained_on`` is the hash of its log."""
    model, sha256, pk = load_model(path), sha256_of(path), uuid4()
    with transaction.atomic(), path.open("rb") as file:
        session = Session.objects.select_for_update().get(pk=session.pk)
        if known := session.trained_models.filter(sha256=sha256).first():
            return known
        log = session.recordings.filter(sha256=trained_on).first()
        trained_at = (log and log.ended_at) or timezone.now()
        plan = HomePlan.objects.filter(participant=session.participant_id).first()
        zone = plan.zone if plan else UTC
        done = {"state": Job.State.DONE, "fraction": 1, "stage": "Done"}
        row = TrainedModel(
            pk=pk,
            session=session,
            name=f"Trained at home, {trained_at.astimezone(zone):%Y-%m-%d %H:%M}",
            decoder=model.decoder,
            recipe={"at_home": True},
            job=Job.objects.create(
                study=session.participant.study, kind="train", subject=pk, **done
            ),
            simulated=model.provenance.simulated,
            trained_at=trained_at,
            sha256=sha256,
            summary=summary_of(model),
        )
        row.file.save("file", File(file))
        row.recordings.set([log] if log else [])
        return row

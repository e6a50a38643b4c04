import uuid
from datetime import timedelta
from typing import TYPE_CHECKING

from django.db import models
from django.utils import timezone
from pydantic import ValidationError

from devices import wire
from sessions.access import StudyData
from sessions.fields import DocumentField
from sessions.studies.models import Study

if TYPE_CHECKING:
    from sessions.studies.models import Session

SILENT_FOR = timedelta(seconds=15)


class Gateway(StudyData):
    """``revision``, ``model`` and ``shaping`` are what the server wants. ``status`` is the news."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="gateways")
    name = models.CharField(max_length=60, help_text="Such as Bench 1.")
    code_hash = models.CharField(max_length=64, blank=True, db_index=True)
    code_expires_at = models.DateTimeField(null=True)
    token_hash = models.CharField(max_length=64, blank=True, db_index=True)
    revoked_at = models.DateTimeField(null=True)
    revision = models.UUIDField(default=uuid.uuid4)
    model = models.ForeignKey("lab.TrainedModel", models.SET_NULL, null=True, related_name="+")
    model_alias = models.CharField(max_length=120, blank=True)
    shaping = DocumentField(null=True)
    channel_name = models.CharField(max_length=200, blank=True)
    seen_at = models.DateTimeField(null=True)
    status = DocumentField(null=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def is_paired(self) -> bool:
        return bool(self.token_hash)

    @property
    def is_connected(self) -> bool:
        recent = self.seen_at is not None and timezone.now() - self.seen_at < SILENT_FOR
        return self.is_paired and bool(self.channel_name) and recent

    @property
    def last_status(self) -> wire.Status | None:
        try:
            return wire.Status.model_validate(self.status)
        except ValidationError:
            return None

    def current_session(self) -> "Session | None":
        return self.sessions.filter(ended_at=None).first()

    def assignment(self) -> wire.Assign:
        session = self.current_session()
        ref = self.model.ref if session and self.model else None
        return wire.Assign(
            revision=self.revision,
            session=session.pk if session else None,
            participant=session.participant_id if session else None,
            model=ref and ref.model_copy(update={"name": self.model_alias or ref.name}),
            shaping=self.shaping,
        )

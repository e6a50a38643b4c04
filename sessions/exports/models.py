from django.db import models

from sessions.access import StudyData
from sessions.fields import DocumentField
from sessions.jobs.models import Job
from sessions.studies.models import Study


def _stored_name(export: "Export", name: str) -> str:
    return f"exports/{export.pk}"


class Export(StudyData):
    """A file that waits to be fetched: one ``recording`` as MAT, or all of them as EMG-BIDS."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="exports")
    recording = models.UUIDField(null=True)
    job = models.OneToOneField(Job, models.CASCADE, related_name="+")
    file = models.FileField(upload_to=_stored_name, blank=True)
    file_name = models.CharField(max_length=255)
    left_out = DocumentField(default=list)

    def __str__(self) -> str:
        return self.file_name

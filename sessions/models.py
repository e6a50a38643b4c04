"""Where Django finds the models. Each is defined with its subject."""

from sessions.accounts.models import SignInLink, User
from sessions.gateways.models import Gateway
from sessions.jobs.models import Job
from sessions.recordings.models import CueTrial, StoredRecording
from sessions.studies.models import Membership, Participant, Session, Study
from sessions.training.models import TrainedModel

__all__ = [
    "CueTrial",
    "Gateway",
    "Job",
    "Membership",
    "Participant",
    "Session",
    "SignInLink",
    "StoredRecording",
    "Study",
    "TrainedModel",
    "User",
]

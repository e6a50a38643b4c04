from datetime import timedelta
from uuid import uuid4

import pytest
from django.utils import timezone

from decoding import InputError
from sessions.jobs import queue, runner
from sessions.jobs.runner import run_job
from sessions.models import Job, Study


@pytest.fixture
def job(lab):
    return queue.enqueue(lab.study, "train", uuid4())


@pytest.fixture
def deliver(job, monkeypatch):
    """Deliver the job to a worker that does ``during``. Each stored result is a new study."""

    def deliver(during=lambda progress: None):
        def handler(subject, progress):
            during(progress)
            return lambda: Study.objects.create(name="result")

        monkeypatch.setattr(runner, "resolve_name", lambda name: handler)
        run_job(str(job.pk))
        job.refresh_from_db()
        return job.state, Study.objects.filter(name="result").count()

    return deliver


def fall_silent(job):
    Job.objects.filter(pk=job.pk).update(heard_at=timezone.now() - timedelta(minutes=1))
    queue.rescue()


def raising(error):
    def during(progress):
        raise error

    return during


def test_a_job_that_is_delivered_twice_gives_one_result(deliver):
    assert deliver(lambda progress: deliver()) == ("done", 1)
    assert deliver() == ("done", 1)


def test_a_worker_that_was_given_up_for_dead_cannot_add_a_second_result(job, deliver):
    assert deliver(lambda progress: (fall_silent(job), deliver())) == ("done", 1)
    assert job.attempts == 2


def test_a_job_whose_worker_dies_twice_fails_and_says_so(job, deliver):
    for outcome in ("queued", "failed"):
        with pytest.raises(SystemExit):
            deliver(raising(SystemExit))
        fall_silent(job)
        job.refresh_from_db()
        assert job.state == outcome
    assert "worker stopped twice" in job.error
    assert deliver() == ("failed", 0)


def test_a_job_that_is_still_reporting_is_not_rescued(deliver):
    assert deliver(lambda progress: queue.rescue()) == ("done", 1)


def test_a_lost_message_is_sent_again(job, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks() as rings:
        fall_silent(job)
        queue.rescue()
    assert len(rings) == 1


def test_cancelling_stops_the_work_at_its_next_report(job, deliver):
    def during(progress):
        progress(0.4, "Half way")
        queue.cancel(job)
        progress(0.5, "Further")
        pytest.fail("the work went on")

    assert deliver(during) == ("cancelled", 0)
    assert (job.fraction, job.stage) == (0.4, "Half way")


def test_cancelling_a_finished_job_changes_nothing(job, deliver):
    deliver()
    queue.cancel(job)
    assert deliver() == ("done", 1)


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (InputError("the targets never move"), "the targets never move"),
        (MemoryError(), "out of memory"),
        (KeyError("gain"), "failed unexpectedly (KeyError: 'gain')"),
    ],
)
def test_a_failure_says_why(job, deliver, error, message):
    assert deliver(raising(error)) == ("failed", 0)
    assert message in job.error

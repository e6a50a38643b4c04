"""Where SQLite and PostgreSQL would differ. CI runs the server's tests on both."""

import os

from django.db import connection

from sessions.models import Gateway


def test_the_tests_run_on_the_database_that_was_asked_for():
    asked = "postgresql" if os.environ.get("GRASPLINE_TEST_DATABASE") else "sqlite"
    assert connection.vendor == asked


def test_a_document_comes_back_as_it_was_written(lab):
    document = {"zebra": 1e22, "a": "padded\0\0", "ü": [1.0, None]}
    Gateway.objects.update(shaping=document)
    assert repr(Gateway.objects.get().shaping) == repr(document)

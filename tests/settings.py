"""Settings for tests that run in this process. End-to-end tests start real labs of their own."""

import atexit
import os
import shutil
import tempfile

os.environ["GRASPLINE_HOME"] = _folder = tempfile.mkdtemp(prefix="graspline-tests-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)

from labsite.settings import *  # noqa: E402, F403

DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}  # noqa: F405
CHANNEL_LAYERS = {"default": {"BACKEND": "channels.layers.InMemoryChannelLayer"}}
CELERY_BROKER_URL = "memory://"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]

from django.apps import AppConfig


class LabConfig(AppConfig):
    name = "sessions"
    label = "lab"

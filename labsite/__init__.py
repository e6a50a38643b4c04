"""The project: settings, URLs, the `graspline` command and the processes that it starts."""

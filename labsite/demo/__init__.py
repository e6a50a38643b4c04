"""The demo: a lab with a study under way."""

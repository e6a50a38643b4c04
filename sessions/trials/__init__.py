"""Timed trials of tasks, and the console that records them."""

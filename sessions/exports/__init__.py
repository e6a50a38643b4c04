"""Recordings, converted on a worker for other tools."""

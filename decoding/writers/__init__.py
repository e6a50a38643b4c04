"""Recordings out, for other tools."""

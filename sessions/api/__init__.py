"""The API for notebooks."""

"""A study's design, its versions, and each participant's way through it."""

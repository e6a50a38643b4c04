"""The pages. They hold no rules of their own: those are in ``sessions``."""

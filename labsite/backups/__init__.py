"""A whole lab in one file, and back."""

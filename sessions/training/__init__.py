"""Models, and training them on a worker."""

"""Everything about training that is the same for every decoder."""

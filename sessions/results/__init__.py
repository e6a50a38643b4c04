"""Tables, measures and statistics."""

"""Raw signals: filtering them, and judging their quality."""

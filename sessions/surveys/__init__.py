"""NASA-TLX, rankings and a study's own questionnaires."""

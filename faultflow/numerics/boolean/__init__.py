"""Boolean functions of independent events, and their minimal cut sets."""

"""The sequences of event trees: their values, and what those rest on."""

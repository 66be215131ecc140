"""One module for each question that a user can ask, with its result."""

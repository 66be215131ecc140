"""One unit that fails, is found, is repaired and is replaced, with any laws."""

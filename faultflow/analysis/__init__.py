"""Questions about a model: it is split into modules, and each goes to an engine that is exact for it."""

"""The seed of what is random. It stands apart, so that exact analyses need not load the simulator."""

import secrets

from faultflow.errors import InputError


def chosen_seed(seed: int | None) -> int:
    """Return the seed that was given, or else a new one, which the result then reports."""
    if seed is not None and seed < 0:
        raise InputError("the seed cannot be negative")
    return secrets.randbelow(10**9) if seed is None else seed

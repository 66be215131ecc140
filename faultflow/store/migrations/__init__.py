"""Alembic migrations. A released one never changes; a new one is named NNNN_what_it_does.py."""

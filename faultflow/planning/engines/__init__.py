"""One adapter for each engine: what it can do, and how it is called.

Each loads its engine only to solve.
"""

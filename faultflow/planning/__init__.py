"""Split a model into independent modules, and give each to the cheapest engine that is exact for
it.
"""

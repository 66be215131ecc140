"""The failure logic of a model as a typed graph, with its modules, its features and its
simplification.
"""

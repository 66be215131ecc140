"""The failure logic of a model as a typed graph, with its modules and its features."""

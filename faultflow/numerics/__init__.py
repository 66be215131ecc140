"""Numerical methods that several engines share: curves, Markov chains and Boolean functions."""

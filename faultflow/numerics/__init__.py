"""Numerical methods that several engines share: curves over time, Markov chains and Boolean
functions.
"""

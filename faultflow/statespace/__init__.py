"""Explore the states of a module one step at a time, as Storm does, with whole batches of states in
arrays.
"""

"""Explore the states of a module one step at a time, as Storm does, a batch of states at once.

`layout.py` says what a state is, and `steps.py` how it can change. `gates.py` and `upkeep.py` hold
the rules of gates and of maintenance. `exploration.py` searches all states, and `process.py` hands
them one by one to the state-class method.
"""

"""The search of a module's states."""

import pytest

import faultflow as ff
from faultflow.logic.building import logic_of
from faultflow.statespace.exploration import explore


def vote(laws):
    system = ff.ModelBuilder("Vote")
    units = [system.fault(f"U{at}", law) for at, law in enumerate(laws)]
    return logic_of(system.build(system.gate("Top", ff.at_least(4, units))), "Top")


def test_identical_units_are_counted_and_not_told_apart():
    decisions, down, *_ = explore(vote(["exp(1)"] * 8), True, None)
    assert (decisions.size, down.sum()) == (5, 1)


def test_the_budget_is_kept():
    with pytest.raises(ff.LimitError):
        explore(vote([f"exp({at + 1})" for at in range(12)]), True, 50)

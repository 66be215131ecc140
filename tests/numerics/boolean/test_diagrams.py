"""Decision diagrams and cut sets against a truth table."""

import itertools
import math
import random

import pytest

import faultflow as ff
from tests.support.comparing import near


@pytest.mark.parametrize("seed", range(10))
def test_probability_and_minimal_sets_of_a_random_function(seed):
    chance = random.Random(seed)
    shares = {f"F{at}": chance.choice([0.5, 0.01, 1e-12]) for at in range(7)}
    terms = [frozenset(chance.sample(sorted(shares), chance.randint(2, 4))) for _ in range(6)]
    model = ff.Model(
        name="Terms",
        faults=[{"name": n, "law": "dirac(0)", "probability": p} for n, p in shares.items()],
        gates=[
            *({"name": f"T{at}", "kind": "and", "inputs": sorted(t)} for at, t in enumerate(terms)),
            {"name": "Top", "kind": "or", "inputs": [f"T{at}" for at in range(6)]},
        ],
    )
    expected = 0.0
    for state in itertools.product([False, True], repeat=7):
        down = set(itertools.compress(shares, state))
        if any(term <= down for term in terms):
            expected += math.prod(p if name in down else 1 - p for name, p in shares.items())
    found = ff.analyze(model, [1], engine="bdd").unreliability[0]
    assert found == near(expected, rel=1e-12)
    minimal = {term for term in terms if not any(other < term for other in terms)}
    assert set(map(frozenset, ff.cut_sets(model))) == minimal

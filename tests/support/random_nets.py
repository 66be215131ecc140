"""Seeded random nets that keep their tokens, so that they are bounded."""

import math
import random

from faultflow.stpn import Net, Transition

MARKOVIAN = ["exp(1)", "exp(0.5)", "exp(rate)", "erlang(2,3)", "exp(0.5+{place})"]
GENERAL = ["uniform(0,2)", "uniform(1,2)", "dirac(1)", "dirac(2)", "exp(1)", "uniform(0,1)"]


def random_net(seed, laws, rings=2):
    """Rings with one token each, coupled by guards, inhibitors, resets and immediate choices."""
    chance = random.Random(seed)
    names = [[f"p{ring}{at}" for at in range(chance.randint(2, 3))] for ring in range(rings)]
    places = {name: int(at == 0) for ring in names for at, name in enumerate(ring)}
    transitions = []
    for ring in names:
        foreign = [name for name in places if name not in ring]
        for at, place in enumerate(ring):
            following = ring[(at + 1) % len(ring)]
            other = chance.choice(foreign)
            law = chance.choice(laws).format(place=other)
            coupling = chance.choice(
                [{}] * 4
                + [{"inhibitors": other}, {"guard": f"0.1*{other} < 0.1"}, {"resets": f"t{other}"}]
                + [{"servers": math.inf}] * law.startswith("exp")
            )
            if at == 2 and chance.random() < 0.4:
                transitions.append(Transition(f"back{place}", "dirac(0)", place, ring[1], weight=2))
                law, coupling = "dirac(0)", {"weight": f"1+{other}"}
            transitions.append(Transition(f"t{place}", law, place, following, **coupling))
    return Net(places, transitions, parameters={"rate": 1.5})

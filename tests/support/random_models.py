"""Hypothesis strategies for small models."""

from hypothesis import strategies as st

import faultflow as ff

EXPONENTIAL = ["exp(0.3)", "exp(1)", "exp(2.5)", "exp(0.01)"]
EXPOLYNOMIAL = [
    "exp(0.5)",
    "erlang(2,1.5)",
    "uniform(0,2)",
    "uniform(1,3)",
    "dirac(1.5)",
    "expoly(0.5*x,0,2)",
]
ANY = [*EXPOLYNOMIAL, "weibull(0.7,2)", "weibull(3,2)", "lognormal(0,0.5)", "gamma(0.5,1)"]


@st.composite
def models(draw, laws=EXPONENTIAL, delays=None, most_faults=4, repeats=False):
    """A model whose top is the failure 'Top'. With `repeats`, an event may be used more
    than once.
    """
    delays = ["dirac(0)", "dirac(0)", *(laws if delays is None else delays)]
    system = ff.ModelBuilder("Random")
    unused = [
        system.component(f"C{at % 2}").fault(
            f"F{at}", draw(st.sampled_from(laws)), probability=draw(st.sampled_from([1, 1, 1, 0.4]))
        )
        for at in range(draw(st.integers(2, most_faults)))
    ]
    used = []
    count = 0
    while True:
        count += 1
        inputs = [
            unused.pop(draw(st.integers(0, len(unused) - 1)))
            for _ in range(min(len(unused), draw(st.integers(2, 3))))
        ]
        again = (
            [draw(st.sampled_from(used))] if repeats and used and draw(st.integers(0, 3)) else []
        )
        used += inputs
        condition = ff.at_least(draw(st.integers(1, len(inputs + again))), inputs + again)
        if not unused:
            return system.build(system.failure("Top", condition, draw(st.sampled_from(delays))))
        if draw(st.booleans()):
            failure = system.component(f"C{count % 2}").failure(
                f"E{count}", condition, draw(st.sampled_from(delays))
            )
            unused.append(
                system.gate(f"G{count}", failure.propagated(draw(st.sampled_from([1, 0.7]))))
            )
        else:
            unused.append(system.gate(f"G{count}", condition))

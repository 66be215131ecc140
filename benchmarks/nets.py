"""State classes: gas detector B, and growth with concurrent general timers."""

from functools import partial

import numpy as np
from measuring import best_seconds, corpus, timed

import faultflow as ff
from faultflow import stpn


def detector() -> None:
    model = ff.load(corpus("faultflow/PetroleumSystem.json"))
    times = np.linspace(0, 8000, 4001)
    seconds = best_seconds(
        lambda: ff.analyze(model, times, failure="GDBFailGDBFailure1ure1", engine="stpn"), 3
    )
    print(f"detector B at 4,001 times: {seconds:.3f} s")


def concurrent_timers() -> None:
    """A fork and join of uniform timers whose supports all differ and all overlap."""
    for count in range(2, 20):
        places = {f"{side}{at}": int(side == "p") for at in range(count) for side in "pq"}
        timers = [
            stpn.Transition(f"t{at}", f"uniform({at},{20 + 2 * at})", f"p{at}", f"q{at}")
            for at in range(count)
        ]
        done = "*".join(f"q{at}" for at in range(count))
        try:
            seconds, result = timed(
                partial(stpn.transient, stpn.Net(places, timers), [25, 60], done)
            )
        except ff.LimitError as error:
            return print(f"{count} timers: {error}")
        classes = result.statistics["classes"]
        print(
            f"{count} timers: {seconds:.2f} s, {classes:,} classes, "
            f"{classes / seconds:,.0f} classes a second",
            flush=True,
        )
        if seconds > 60:
            return print(f"{count - 1} concurrent general timers fit in a minute")


if __name__ == "__main__":
    detector()
    concurrent_timers()

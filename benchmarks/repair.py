"""The two Arcade case studies: steady state, point availability and reliability together."""

from measuring import timed, verdict

import faultflow as ff

PAPER_STATES = 6522


def solve(model: ff.Model, time: float) -> None:
    ff.steady_availability(model)
    ff.availability(model, [time])
    ff.analyze(model, [time])
    ff.analyze(model, [time], repair=False)


if __name__ == "__main__":
    for name, time in (("distributed-database", 840), ("reactor-cooling", 50)):
        verdict(f"seconds for {name}", timed(lambda n=name, t=time: solve(ff.example(n), t))[0], 5)
    seconds, result = timed(
        lambda: ff.steady_availability(ff.example("distributed-database"), engine="imc")
    )
    largest = result.modules[0].statistics["largest_states"]
    verdict(
        f"the whole database by I/O-IMCs, {seconds:.1f} s: {largest:,} states / paper's",
        largest / PAPER_STATES,
        1,
    )

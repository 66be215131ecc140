"""Nets: gas detector B, a large Markov chain beside Storm, and growth with markings and timers."""

import json
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measuring import best_seconds, corpus, in_fresh_process, timed, verdict

import faultflow as ff
from faultflow import stpn


def detector() -> None:
    model = ff.load(corpus("faultflow/PetroleumSystem.json"))
    times = np.linspace(0, 8000, 4001)
    seconds = best_seconds(
        lambda: ff.analyze(model, times, failure="GDBFailGDBFailure1ure1", engine="stpn"), 3
    )
    print(f"detector B at 4,001 times: {seconds:.3f} s")


def kanban_by_us() -> tuple[float, float]:
    def solved() -> float:
        return stpn.steady_state(ff.load_net(corpus("nets/kanban3.json")), ["k1>0"])["k1>0"]

    return best_seconds(solved, 3), solved()


def kanban_by_storm() -> tuple[float, float]:
    import stormpy

    net = json.loads(corpus("nets/kanban3.json").read_text())
    lines = ["ctmc", "module kanban"]
    lines += [f"{place} : [0..3] init {tokens};" for place, tokens in net["places"].items()]
    for transition in net["transitions"]:
        guard = [f"{p}>0" for p in transition["inputs"]] + [f"{p}<3" for p in transition["outputs"]]
        moves = [f"({place}'={place}-1)" for place in transition["inputs"]]
        moves += [f"({place}'={place}+1)" for place in transition["outputs"]]
        lines.append(f"<> {' & '.join(guard)} -> {transition['pdf'][4:-1]} : {' & '.join(moves)};")

    def solved(path: Path) -> float:
        program = stormpy.parse_prism_program(str(path))
        properties = stormpy.parse_properties("LRA=? [k1>0]", program)
        chain = stormpy.build_model(program, properties)
        return stormpy.model_checking(chain, properties[0]).get_value(0)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "kanban.sm"
        path.write_text("\n".join([*lines, "endmodule"]))
        return best_seconds(partial(solved, path), 2), solved(path)


def kanban_beside_storm() -> None:
    """From the file to the long run, without the time to import either library."""
    (ours, value), memory = in_fresh_process(kanban_by_us)
    (theirs, reference), _ = in_fresh_process(kanban_by_storm)
    assert abs(value / reference - 1) < 1e-4
    print(f"kanban3: {ours:.2f} s, Storm {theirs:.2f} s")
    verdict("time against Storm", ours / theirs, 2)
    verdict("peak memory in MB", memory, 300)


def markings_per_second() -> None:
    from faultflow.stpn.firing import TokenGame
    from faultflow.stpn.markings import marking_chain
    from faultflow.stpn.process import NetProcess

    kanban = ff.load_net(corpus("nets/kanban3.json"))
    for cards in (3, 4, 5):
        places = {name: cards * bool(tokens) for name, tokens in kanban.places.items()}
        process = NetProcess(TokenGame(stpn.Net(places, kanban.transitions)))
        seconds, found = timed(partial(marking_chain, process))
        print(f"{found.chain.size:,} markings: {found.chain.size / seconds:,.0f} a second")


def concurrent_timers() -> None:
    """A fork and join of uniform timers whose supports all differ and all overlap."""
    for count in range(10, 20):
        places = {f"{side}{at}": int(side == "p") for at in range(count) for side in "pq"}
        timers = [
            stpn.Transition(f"t{at}", f"uniform({at},{20 + 2 * at})", f"p{at}", f"q{at}")
            for at in range(count)
        ]
        done = "*".join(f"q{at}" for at in range(count))
        # A stop that reads every timer's place keeps them from being solved apart.
        stop = f"{done}>0"
        try:
            seconds, result = timed(
                partial(stpn.transient, stpn.Net(places, timers), [25, 60], done, stop=stop)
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
    kanban_beside_storm()
    markings_per_second()
    if "--quick" not in sys.argv:
        concurrent_timers()

"""Each mistake is refused with its line, its path and its cause."""

import pytest

FAULT = "faults: {seal: {rate: 1}}\n"
PUMPS = "types:\n  Pump:\n    inputs: [power]\n    parameters: {wear: 2}\n    " + FAULT
PARTS = PUMPS + "parts:\n  pump: {type: Pump, count: 2}\n"
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
NESTED = "".join(f"  T{n}: {{parts: {{p: {{type: T{n + 1}, count: 900}}}}}}\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("faults:\n  a: {rate: 1}\n  a: {rate: 2}", ":3: the key 'a' stands twice"),
        (
            "faults:\n  a:\n    rate: 9 h",
            ":3: faults.a: rate: a rate is needed, and this is a time",
        ),
        (
            "parameters: {r: 2 FIT}\nfaults: {a: {mtbf: 3 * r}}",
            "a time is needed, and this is a rate",
        ),
        ("faults: {a: {law: exp(9 h)}}", "a rate is needed as argument 1 of exp()"),
        ("faults: {a: {law: 'lognormal(8 h, 1)'}}", "a plain number is needed as argument 1"),
        ("faults: {a: {mtbf: 3 m}}", "unknown unit 'm'"),
        ("faults:\n  a:\n    rate: 1,5", "decimals take a point"),
        ("time_unit: cycles\nfaults: {a: {mtbf: 3 h}}", "'cycles' is no unit of time"),
        ("faults:\n  a: {rate: 1, mtbf: 2}", ":2: faults.a: give rate or mtbf, not both"),
        ("faults:\n  a: {mttr: 2}", "it needs a law, a rate, an mtbf or a probability"),
        ("faults:\n  a: {law: }", "the value is missing"),
        (
            "faults:\n  a:\n    rate: 1\n    mtr: 2",
            ":4: faults.a: unknown key 'mtr'; did you mean 'mttr'",
        ),
        ("faults:\n  a: {law: weibull(2, 9)}", "put quotes around"),
        ("name: M\nfaults:\n  a: {rate: -1}", ":3: fault 'a': exp(-1)"),
        (
            FAULT + "failures:\n  f: sael",
            ":3: failures.f: there is no event 'sael'; did you mean 'seal'",
        ),
        (FAULT + "failures:\n  f: seal or", "expected the name of an event, found the end"),
        (FAULT + "failures:\n  seal: seal", "already that of one of the faults"),
        (FAULT + "failures:\n  f: {paths: [in -> seal]}", "no way leads from 'in' to 'out'"),
        (FAULT + "failures:\n  f: {paths: [in -> seal -> n -> out]}", "'n'"),
        (PARTS + "failures:\n  f: pump[*].seal", "is a list; write any("),
        (PARTS + "failures:\n  f: pump[3].seal", "an index from 1 to 2"),
        (PARTS + "failures:\n  f: pump.seal", "an index from 1 to 2"),
        (PARTS + "failures:\n  f: pmup[1].seal", "did you mean 'pump'"),
        (PARTS + "connections:\n  - {from: 'pump[1].seal', to: 'pump[2].seal'}", "is no input"),
        (
            PARTS + "  b: {type: Pump, count: 3}\nconnections: [{from: 'b[*].seal', to: "
            "'pump[*].power'}]",
            "there are 3 and 2",
        ),
        (PUMPS + "parts:\n  p: Pmup", ":7: parts.p: there is no type 'Pmup'; did you mean 'Pump'"),
        (PUMPS + "parts:\n  p: {type: Pump, parameters: {waer: 1}}", "did you mean 'wear'"),
        ("types:\n  A: {parts: {b: B}}\n  B: {parts: {a: A}}", "'A' contains itself: A -> B -> A"),
        ("types:\n  A: {extends: B}\n  B: {extends: A}", "extend each other in a cycle"),
        ("parameters: {a: b, b: a}\n" + FAULT, "in a cycle"),
        ("name: !!python/object/apply:os.getcwd []", "is not accepted"),
        (FAULT + "---\n" + FAULT, "a second document"),
        ("name: &a [*a]", "names no finished value"),
        ("faults:\n  a: {rate: 1}\n\tb: {rate: 1}", ":3: this line is indented with a tab"),
    ],
)
def test_a_mistake(text, words, command, written):
    run = command("check", written(text, "bad.yaml"))
    assert run.code == 2
    assert words in run.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LAUGHS, "the alias '*a"),
        (f"types:\n{NESTED}  T9: {{}}\nparts: {{t: T0}}", "types.T6.parts.p: more than 1,000,000"),
        ("name: " + "[" * 500 + "]" * 500, "levels of nesting"),
    ],
    ids=["aliases", "counts", "depth"],
)
def test_what_would_expand_past_a_limit(text, words, command, written):
    run = command("check", written(text, "big.yaml"))
    assert run.code == 3
    assert words in run.err

"""Damage a file at random, mostly in ways that keep enough of its syntax to reach deep into a
reader.
"""

import random
import re

_TOKEN = re.compile(r'"[^"\n]*"|[\w.-]+|\s+|.', re.DOTALL)
_NUMBERS = [
    "0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e308",
    "1e-320",
    "1e999",
    "-0",
    "9" * 30,
    "9" * 5000,
    "nan",
    "inf",
    "1/0",
    "²",
]
_TEXTS = [
    "",
    " ",
    "x",
    "time",
    "é",
    "\\ud800",
    "\\u0000",
    "9^9^9",
    "(" * 300,
    "log(-1)",
    "If(1,2)",
    "Top",
    "Pump",
    "&x;",
]
_LAWS = [
    "exp",
    "erlang",
    "uniform",
    "dirac",
    "weibull",
    "lognormal",
    "gamma",
    "gaussian",
    "phasetype",
    "expoly",
]
_OTHERS = [
    "null",
    "true",
    "[]",
    "{}",
    "[[]]",
    '[{"a":1}]',
    ";",
    "=",
    "<",
    ">",
    "/",
    ",",
    '"',
    "\0",
    "/*",
    "0of0",
]


def mutated(text, chance: random.Random):
    tokens = _TOKEN.findall(text)
    words = [token for token in tokens if token.strip() and token[-1] not in "{}[]<>,:=/;"] or ["a"]
    for _ in range(chance.choice([1, 1, 1, 2, 3])):
        at = chance.randrange(len(tokens))
        while tokens[at] not in words and chance.random() < 0.9:
            at = chance.randrange(len(tokens))
        law = f"{chance.choice(_LAWS)}({','.join(chance.choices(_NUMBERS[:9], k=chance.randint(1, 3)))})"
        value = chance.choice(
            [chance.choice(_NUMBERS), chance.choice(_NUMBERS), chance.choice(_TEXTS), law]
        )
        quoted = f'"{value}"' if tokens[at].startswith('"') else value
        tokens[at] = chance.choice(
            [quoted, quoted, chance.choice(words), chance.choice(words), chance.choice(_OTHERS)]
        )
    lines = "".join(tokens).split("\n")
    if chance.random() < 0.3:
        lines = text.split("\n")
        lines[chance.randrange(len(lines))] = chance.choice(["", *chance.choices(lines, k=2)])
    return "\n".join(lines)

"""Run the properties of test_invariants.py and test_ties.py on many seeds, and list every failure.

    python -m tests.campaign FIRST COUNT [WORD...]

Each seed is one random model, and goes to the next of the properties whose names hold a WORD.
Unlike hypothesis, it goes on after a failure, and counts what was refused or took too long.
"""

import signal
import sys
import time
from collections import Counter, defaultdict

from tests import test_invariants, test_ties
from tests.support.properties import is_compared

_MOST_SECONDS = 10


class _TooSlow(BaseException):
    pass


def _give_up(*_):
    raise _TooSlow


def outcome_of(check, seed):
    signal.alarm(_MOST_SECONDS)
    try:
        return "agreed" if is_compared(check, seed) else "refused"
    except _TooSlow:
        return "too slow"
    except Exception as error:
        finding = " ".join(repr(error).split())[:400]
        print(f"FAILED {check.__name__} {seed}: {finding}", flush=True)
        return "FAILED"
    finally:
        signal.alarm(0)


def main(first, count, *words):
    signal.signal(signal.SIGALRM, _give_up)
    tests = vars(test_invariants) | vars(test_ties)
    checks = [test.check for test in tests.values() if hasattr(test, "check")]
    checks = [check for word in words or [""] for check in checks if word in check.__name__]
    counts = defaultdict(Counter)
    for seed in range(int(first), int(first) + int(count)):
        check = checks[seed % len(checks)]
        start = time.process_time()
        counts[check.__name__][outcome_of(check, seed)] += 1
        counts[check.__name__]["seconds"] += time.process_time() - start
    for name, own in counts.items():
        print(name, ", ".join(f"{size:.0f} {what}" for what, size in sorted(own.items())))
    return any(own["FAILED"] for own in counts.values())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

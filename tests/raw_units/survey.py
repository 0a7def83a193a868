"""Call every application on raw tables, and judge each answer in the user's terms.

python -m tests.raw_units.survey                     20,000 calls
python -m tests.raw_units.survey --call lasso --show 7
"""

import argparse
import sys
import warnings
from collections import Counter, defaultdict

import maxdet_native as md
import numpy as np

from tests.raw_units.calls import CALLS

OUTCOMES = ("right", "refused", "warned", "stalled", "unverified", "wrong", "false status")
# An answer is wrong if some part of it is off by more than this, or by the second with a warning.
VISIBLE, VISIBLE_DESPITE_WARNING = 1e-3, 1e-1
MOST_STALLED = 1e-3


def outcome(name, seed, show=lambda *_: None):
    run, judge = CALLS[name](np.random.default_rng([seed, *name.encode()]))
    must_refuse = isinstance(judge, type)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            answer = run(threads=1)
    except (md.InfeasibleError, md.UnboundedError) as error:
        show(run, error, error.verify())
        is_right = must_refuse and isinstance(error, judge)
        return "false status" if not is_right else "refused" if error.verify() else "unverified"
    except md.SolveError as error:
        show(run, error)
        return "stalled"
    if must_refuse:
        return "false status"
    errors, report = np.array(judge(answer), float), answer.verify()
    show(run, answer, answer.result, *(each.message for each in caught), errors, report.residuals)
    if not (errors <= (VISIBLE_DESPITE_WARNING if caught else VISIBLE)).all():
        return "wrong"
    return "warned" if caught else "right" if report else "unverified"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=20_000, help="calls in all")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--call", choices=CALLS, nargs="+", default=list(CALLS))
    parser.add_argument("--show", type=int, metavar="SEED", help="print one call in full")
    options = parser.parse_args()
    if options.show is not None:
        return outcome(options.call[0], options.show, lambda *parts: print(*parts, sep="\n"))
    seeds, total = (
        range(options.first, options.first - -options.count // len(options.call)),
        Counter(),
    )
    print(f"{'':26}" + "".join(f"{each:>13}" for each in OUTCOMES))
    for name in options.call:
        found = defaultdict(list)
        for seed in seeds:
            found[outcome(name, seed)].append(seed)
        total.update({kind: len(each) for kind, each in found.items()})
        faults = {kind: found[kind][:4] for kind in OUTCOMES[2:] if found[kind]}
        print(f"{name:26}" + "".join(f"{len(found[each]):13}" for each in OUTCOMES), faults or "")
    print(f"{'all':26}" + "".join(f"{total[each]:13}" for each in OUTCOMES))
    is_sound = not any(total[kind] for kind in OUTCOMES[-3:])
    return is_sound and total["stalled"] < MOST_STALLED * total.total()


if __name__ == "__main__":
    sys.exit(0 if main() else 1)

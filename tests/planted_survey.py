"""Solve many planted problems and judge each answer.

python -m tests.planted_survey               10,000 problems
python -m tests.planted_survey --show 1234   one of them, with its iterations
"""

import argparse
import multiprocessing
import sys
from collections import Counter, defaultdict

import maxdet_native as md

from tests.planted.small import CYCLE, STATUS, plant

METHODS = ("auto", "primal-dual", "long-step", "fixed-reduction")
VERDICTS = ("right", "near optimal", "undecided", "false claim", "crash")
# A point feasible to tol can miss the optimal value by tol times the size of the duals.
OBJECTIVE_TOLERANCE = {"optimal": 1e-6, "near_optimal": 1e-3}
REQUIRED_SHARE = 0.995
HANG_SECONDS = 60


def judge(planted, result):
    """One of VERDICTS, and its reason."""
    status = str(result.status)
    if status not in (*OBJECTIVE_TOLERANCE, "infeasible", "unbounded"):
        return "undecided", status
    if status.removeprefix("near_") != planted.status:
        return "false claim", f"called {status}"
    if status in OBJECTIVE_TOLERANCE:
        error = abs(result.objective - planted.objective) / max(1, abs(planted.objective))
        if not error <= OBJECTIVE_TOLERANCE[status]:
            return "false claim", f"{status} at a wrong value"
    if not md.verify(planted.problem, result).ok:
        return "false claim", f"{status}, refused by verify"
    return "near optimal" if status == "near_optimal" else "right", status


def solve_each(seeds, method, pipe):
    for seed in seeds:
        planted = plant(seed)
        try:
            pipe.send(judge(planted, md.solve(planted.problem, method=method, threads=1)))
        except Exception as error:
            pipe.send(("crash", type(error).__name__))


def survey(seeds, method):
    """Yield (seed, verdict, reason), from a child that is replaced whenever it dies or hangs."""
    done = 0
    while done < len(seeds):
        receiver, sender = multiprocessing.Pipe(duplex=False)
        child = multiprocessing.Process(target=solve_each, args=(seeds[done:], method, sender))
        child.start()
        sender.close()
        try:
            while done < len(seeds):
                if not receiver.poll(HANG_SECONDS):
                    raise TimeoutError
                yield seeds[done], *receiver.recv()
                done += 1
        except (EOFError, TimeoutError) as error:
            yield seeds[done], "crash", "hung" if isinstance(error, TimeoutError) else "died"
            done += 1
        finally:
            child.kill()
            child.join()


def report(outcomes):
    """Print the tally, and return whether it meets the standard."""
    tally, failures = Counter(), defaultdict(list)
    for seed, verdict, reason in outcomes:
        kind = CYCLE[seed % len(CYCLE)]
        tally.update([(kind, verdict), ("all", verdict)])
        if verdict != "right":
            failures[verdict, kind, reason].append(seed)
    print(f"{'':16}" + "".join(f"{verdict:>14}" for verdict in VERDICTS))
    for kind in (*STATUS, "all"):
        print(f"{kind:16}" + "".join(f"{tally[kind, verdict]:14}" for verdict in VERDICTS))
    for (verdict, kind, reason), seeds in sorted(failures.items()):
        print(f"{verdict}: {kind}, {reason} ({len(seeds)}):", *seeds[:20])
    right, near, _, false, crashes = counts = [tally["all", verdict] for verdict in VERDICTS]
    share = (right + near) / sum(counts)
    print(f"{false} false claims, {crashes} crashes, {share:.2%} decided ({near} near optimal)")
    return not false and not crashes and share >= REQUIRED_SHARE


def show(seed, method):
    planted = plant(seed)
    print(planted)
    result = md.solve(planted.problem, method=method, verbose=True)
    verdict = judge(planted, result)
    print(result, md.verify(planted.problem, result), verdict, sep="\n")
    return verdict[0] == "right"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--method", choices=METHODS, default="auto")
    parser.add_argument("--show", type=int, metavar="SEED", help="solve one problem verbosely")
    options = parser.parse_args()
    if options.show is not None:
        return show(options.show, options.method)
    return report(survey(range(options.first, options.first + options.count), options.method))


if __name__ == "__main__":
    sys.exit(0 if main() else 1)

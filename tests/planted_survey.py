"""Solve many planted problems, judge each answer, and count the paths that ran.

python -m tests.planted_survey                           10,000 small problems, 50 of each family
python -m tests.planted_survey --constraints             10,000 with log dets in constraints
python -m tests.planted_survey --warm                    each from the answer to a neighbour
python -m tests.planted_survey --show 1234               a small one, with its iterations
python -m tests.planted_survey --family lasso --show 7   one of a family
"""

import argparse
import multiprocessing
import sys
from collections import Counter, defaultdict
from functools import partial
from typing import NamedTuple

import maxdet_native as md

from tests.planted.constraints import plant_constraints
from tests.planted.families import FAMILIES
from tests.planted.neighbours import solve_warm_by_seed
from tests.planted.small import CYCLE, plant
from tests.planted.verdicts import VERDICTS, judge

METHODS = ("auto", "primal-dual", "long-step", "fixed-reduction", "splitting")
REQUIRED_SHARE = 0.995
# Of each family, under "auto". The general solver is there for the rest.
REQUIRED_SHARE_ON_PATH = 0.9
SMALL_FOR_EACH_OF_A_FAMILY = 200
HANG_SECONDS = 60
WITH_LOG_DET_CONES = ("least_power", "entropy")


class Case(NamedTuple):
    family: str | None  # None for a small problem
    seed: int
    constraints: bool = False
    warm: bool = False

    @property
    def group(self):
        return self.family or CYCLE[self.seed % len(CYCLE)]

    def solve(self, **options):
        family = FAMILIES.get(self.family)
        small = plant_constraints if self.constraints else plant
        planted = (family.plant if family else small)(self.seed)
        threads = family.threads if family else 1
        solve = partial(solve_warm_by_seed, seed=self.seed) if self.warm else md.solve
        return planted, solve(planted.problem, threads=threads, **options)


class Finding(NamedTuple):
    verdict: str
    reason: str
    paths: tuple = ()
    left_its_path: bool = False


def solve_each(cases, method, pipe):
    for case in cases:
        try:
            planted, result = case.solve(method=method)
            has_path = case.family is not None and method == "auto" and not case.warm
            left = has_path and not FAMILIES[case.family].kept_its_path(result)
            pipe.send(Finding(*judge(planted, result), result.paths, left))
        except Exception as error:
            pipe.send(Finding("crash", type(error).__name__))


def survey(cases, method):
    """Yield (case, finding), from a child that is replaced whenever it dies or hangs."""
    done = 0
    while done < len(cases):
        receiver, sender = multiprocessing.Pipe(duplex=False)
        child = multiprocessing.Process(target=solve_each, args=(cases[done:], method, sender))
        child.start()
        sender.close()
        try:
            while done < len(cases):
                if not receiver.poll(HANG_SECONDS):
                    raise TimeoutError
                yield cases[done], receiver.recv()
                done += 1
        except (EOFError, TimeoutError) as error:
            reason = "hung" if isinstance(error, TimeoutError) else "died"
            yield cases[done], Finding("crash", reason)
            done += 1
        finally:
            child.kill()
            child.join()


def report_verdicts(outcomes):
    """Print the tally, and return whether it meets the standard."""
    tally, failures = Counter(), defaultdict(list)
    for case, finding in outcomes:
        tally.update([(case.group, finding.verdict), ("all", finding.verdict)])
        if finding.verdict != "right":
            failures[finding.verdict, case.group, finding.reason].append(case.seed)
    print(f"{'':22}" + "".join(f"{verdict:>14}" for verdict in VERDICTS))
    for group in (*dict.fromkeys(case.group for case, _ in outcomes), "all"):
        print(f"{group:22}" + "".join(f"{tally[group, verdict]:14}" for verdict in VERDICTS))
    for (verdict, group, reason), seeds in sorted(failures.items()):
        print(f"{verdict}: {group}, {reason} ({len(seeds)}):", *seeds[:20])
    right, near, _, false, crashes = counts = [tally["all", verdict] for verdict in VERDICTS]
    share = (right + near) / sum(counts)
    print(f"{false} false claims, {crashes} crashes, {share:.2%} decided ({near} near optimal)")
    return not false and not crashes and share >= REQUIRED_SHARE


def report_paths(outcomes):
    """Print how many problems each path ran on, and return whether the families kept to theirs."""
    counts = Counter(path for _, finding in outcomes for path in set(finding.paths))
    print(f"{'path':38}{'problems':>12}")
    for path, count in counts.most_common():
        print(f"{path:38}{count:12}")
    sizes, left = Counter(case.family for case, _ in outcomes), defaultdict(list)
    for case, finding in outcomes:
        if finding.left_its_path:
            left[case.family].append(case.seed)
    for family, seeds in left.items():
        print(f"left its path: {family} ({len(seeds)} of {sizes[family]}):", *seeds[:20])
    return all(1 - len(left[family]) / sizes[family] >= REQUIRED_SHARE_ON_PATH for family in left)


def show(case, method):
    planted, result = case.solve(method=method, verbose=True)
    verdict = judge(planted, result)
    print(planted, result, result.paths, md.verify(planted.problem, result), verdict, sep="\n")
    return verdict[0] == "right"


def cases_of(family, first, count, constraints=False):
    if family or constraints:
        return [Case(family, first + i, constraints) for i in range(count)]
    few = count // SMALL_FOR_EACH_OF_A_FAMILY
    small = [Case(None, first + i) for i in range(count)]
    return small + [case for name in FAMILIES for case in cases_of(name, first, few)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=10_000, help="small problems, or of --family")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--family", choices=FAMILIES, help="solve only this family")
    parser.add_argument("--constraints", action="store_true", help="move log dets into F")
    parser.add_argument("--warm", action="store_true", help="start from a neighbour's answer")
    parser.add_argument("--method", choices=METHODS, default="auto")
    parser.add_argument("--show", type=int, metavar="SEED", help="solve one problem verbosely")
    options = parser.parse_args()
    if options.show is not None:
        case = Case(options.family, options.show, options.constraints, options.warm)
        return show(case, options.method)
    cases = cases_of(options.family, options.first, options.count, options.constraints)
    cases = [case._replace(warm=options.warm) for case in cases]
    if options.method not in ("auto", "primal-dual"):
        cases = [case for case in cases if case.family not in WITH_LOG_DET_CONES]
    outcomes = list(survey(cases, options.method))
    return all([report_paths(outcomes), report_verdicts(outcomes)])


if __name__ == "__main__":
    sys.exit(0 if main() else 1)

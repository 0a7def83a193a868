"""Measure speed and memory, check every answer, and print the tables and the targets."""

import argparse
import os
from pathlib import Path

# Before NumPy loads: every library that we time, ours or a peer's, gets one thread.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

from bench import results, workloads
from bench.run import Run
from bench.sections import SECTIONS


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default all")
    add("--rows", nargs="+", metavar="ROW", help='such as mvee, bunny or "design 15 2000"')
    add("--seed", type=int, default=0)
    add("--patient", action="store_true", help="let a peer that has already lost run to 60 s")
    add("--results", type=Path, default=results.DEFAULT_PATH, help="the JSON file to merge into")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()!r}; there are {', '.join(SECTIONS)}")
    return options


def main() -> None:
    options = arguments()
    if not workloads.data_folder():
        print("MAXDET_DATA is not set, so the real data and SDPLIB are left out.")
    print(conditions := results.conditions(options.seed))
    run, findings = Run(options.seed, options.rows, options.patient), []
    for name in options.sections or SECTIONS:
        if records := SECTIONS[name].measure(run):
            results.merge(options.results, name, records, conditions, whole=not options.rows)
            findings.append(SECTIONS[name].findings(records))
            print(f"\n{SECTIONS[name].__doc__}", *findings[-1].tables.values(), "", sep="\n\n")
    if not findings:
        raise SystemExit("none of these sections has any of these rows")
    print(results.summary(findings))


if __name__ == "__main__":
    main()

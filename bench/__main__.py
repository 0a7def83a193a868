"""Measure speed and memory, check every answer, and print the tables and the targets."""

import argparse
import os
import time
import traceback
from dataclasses import fields
from pathlib import Path

# Before NumPy loads: every library that we time, ours or a peer's, gets one thread.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

from bench import results, workloads
from bench.run import ROUNDS, Run
from bench.sections import SECTIONS
from bench.summary import Findings


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; default all")
    add("--rows", nargs="+", metavar="ROW", help='such as mvee, bunny or "design 15 2000"')
    add("--seed", type=int, default=0)
    add("--patient", action="store_true", help="let a peer that has already lost run to 60 s")
    add("--rounds", type=int, default=ROUNDS, help="how many turns each contender has on a row")
    add("--baseline", type=Path, metavar="DIR", help="release: the folder of another maxdet_native")
    add("--jobs", type=int, choices=(1, 2), default=1, help="field: 2 runs the peers side by side")
    add("--no-peers", action="store_true", help="field, small: time only ours; save nothing")
    add("--algorithms", nargs="+", default=(), metavar="NAME", help="field: time these beside auto")
    add("--results", type=Path, default=results.DEFAULT_PATH, help="the JSON file to merge into")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()!r}; there are {', '.join(SECTIONS)}")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if options.baseline and not (options.baseline / "maxdet_native/__init__.py").is_file():
        parser.error(f"--baseline: {options.baseline} holds no package maxdet_native")
    return options


def measure(name: str, run: Run, path: Path, conditions: str) -> Findings | None:
    """The records are saved at once, so nothing that happens later loses them."""
    section, start = SECTIONS[name], time.monotonic()
    if not (records := section.measure(run)):
        return None
    if not run.no_peers:
        note = " The peers' first runs were side by side." * (name == "field" and run.jobs > 1)
        results.merge(path, name, records, conditions + note, not run.rows)
    found = section.findings(records)
    heading = f"\n{section.__doc__} ({name}, {time.monotonic() - start:.0f} s)"
    print(heading, *found.tables.values(), "", sep="\n\n", flush=True)
    return found


def main() -> None:
    options = arguments()
    if not workloads.data_folder():
        print("MAXDET_DATA is not set, so the real data and SDPLIB are left out.")
    print(conditions := results.conditions(options.seed), flush=True)
    run = Run(**{field.name: getattr(options, field.name) for field in fields(Run)})
    findings, failed = [], []
    for name in options.sections or SECTIONS:
        try:
            if found := measure(name, run, options.results, conditions):
                findings.append(found)
        except Exception:  # The other sections still run.
            traceback.print_exc()
            failed.append(name)
    if findings:
        print(results.summary(findings))
    if failed:
        raise SystemExit(f"these sections failed: {', '.join(failed)}")
    if not findings:
        raise SystemExit("these sections are skipped, or have none of these rows")


if __name__ == "__main__":
    main()

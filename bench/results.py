"""The results file: for each section, its records and the conditions they were measured under."""

import json
import os
import platform
import re
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import maxdet_native as md

from bench.run import Record
from bench.summary import Findings, table

ROOT = Path(__file__).parent.parent
DEFAULT_PATH = ROOT / "build/benchmark.json"
PACKAGES = ("numpy", "scipy", "cvxpy", "scs", "clarabel", "polyround", "scikit-learn")

Results = dict[str, dict[str, Any]]


def conditions(seed: int) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    versions = {each.name.lower(): each.version for each in distributions()}
    packages = ", ".join(f"{name} {versions[name]}" for name in PACKAGES if name in versions)
    build = md.build_info()
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, Linux. "
        f"maxdet_native {build['version']} ({build['isa']}, {build['compiler']}), "
        f"Python {build['python']}, {packages}. Seed {seed}."
    )


def read(path: Path) -> Results:
    return json.loads(path.read_text()) if path.exists() else {}


def merge(path: Path, section: str, records: dict[str, Record], now: str, whole: bool) -> None:
    """Replace these rows, or the `whole` section. Other rows stay if the conditions are `now`'s."""
    results = read(path)
    if not whole and section in results and results[section]["conditions"] == now:
        records, whole = results[section]["records"] | records, results[section].get("whole", False)
    results[section] = {"conditions": now, "whole": whole, "records": records}
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.new")  # An interrupted write leaves the old file.
    draft.write_text(json.dumps(results, indent=1))
    draft.replace(path)


def summary(findings: list[Findings]) -> str:
    lines = (target.cells() for found in findings for target in found.targets)
    return table(["figure", "target", "measured", "met"], lines)

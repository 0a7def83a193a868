"""CSDP and SDPA, run as programs at their default settings, from file to optimal value."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from bench.child import REFUSED_ALLOCATION

PROGRAMS = ("CSDP", "SDPA")
# SDPA's defaults in the order of its parameter file, but for not printing the solution.
SDPA_PARAMETERS = "100 1e-7 1e2 2 -1e5 1e5 0.1 0.2 0.9 1e-7 NOPRINT NOPRINT NOPRINT %+10.16e"
VALUE = {"CSDP": r"Dual objective value: (\S+)", "SDPA": r"objValPrimal = (\S+)"}


def installed() -> list[str]:
    return [program for program in PROGRAMS if shutil.which(program.lower())]


def output(program: str, path: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        command = [program.lower(), path.resolve()]
        if program == "SDPA":
            Path(folder, "parameters").write_text(SDPA_PARAMETERS.replace(" ", "\n") + "\n")
            command[1:1] = ["-o", os.devnull, "-p", "parameters", "-numThreads", "1", "-ds"]
        environment = os.environ | {"OPENBLAS_VERBOSE": "2"}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    text = done.stdout + done.stderr
    if done.returncode < 0 or REFUSED_ALLOCATION.search(text):
        raise ChildProcessError(f"exit code {done.returncode} {text[-200:]}")
    return text


def describe(program: str, text: str) -> dict[str, float | str]:
    """The value reached, if any, and the OpenBLAS kernel that ran."""
    value, kernel = re.search(VALUE[program], text), re.search(r"Core: (\w+)", text)
    return {
        "value": float(value[1]) if value else float("nan"),
        "kernel": kernel[1] if kernel else "unknown",
    }

"""Against the specialized algorithms of each family that has some."""

from bench.run import Record, Run
from bench.specialists import compiled
from bench.summary import (
    Findings,
    Target,
    headline,
    mean_and_least,
    peer_failures,
    speedups,
    time_table,
)
from bench.workloads import GENERATED, family_of, real_rows

# The likely winner comes first, since the others are stopped once they have lost.
COMPILED = {"mvee": compiled.DESIGNERS, "design": compiled.DESIGNERS, "precision": ["glasso"]}
IN_NUMPY = {"mvie": ["Zhang-Gao", "PolyRound"]}
PEERS = [peer for peers in (COMPILED | IN_NUMPY).values() for peer in peers]


def measure(run: Run) -> dict[str, Record]:
    peers = COMPILED | IN_NUMPY
    rows = run.select(row for row in GENERATED + real_rows() if family_of(row) in peers)
    try:
        if any(family_of(row) in COMPILED for row in rows):
            compiled.build()
    except compiled.BuildError as error:
        print(f"The compiled specialists cannot be built, so their rows are left out: {error}")
        rows = [row for row in rows if family_of(row) in IN_NUMPY]
    return {row: run.record(row, "ours", peers=peers[family_of(row)]) for row in rows}


def findings(records: dict[str, Record]) -> Findings:
    found = Findings({}, [])
    for name, families, what, bounds in (
        ("specialists", COMPILED, "Against compiled specialists", (1.2, 0.67)),
        ("inscribed", IN_NUMPY, "Against inscribed ellipsoids in NumPy", (3, 1)),
    ):
        if own := {row: record for row, record in records.items() if family_of(row) in families}:
            ratios = speedups(own, "ours", PEERS)
            found.tables[name] = time_table(own, {"speed-up": ratios})
            found.headlines[f"{name}_mean"] = headline(ratios)
            found.targets += [
                *mean_and_least(what, ratios, *bounds),
                peer_failures(what, own, PEERS),
            ]
            if "platelet" in ratios:
                found.targets.append(Target(f"{what}, platelet polytope", ratios["platelet"], 2))
    return found

"""Table I: the largest non-zero exponent by the three methods, beside the published values, as Markdown.

Usage: python table1.py RESULTS.h5 [MORE.h5 ...]
"""

import sys

import hpc_lif
from hpc_lif.analysis import open_campaign

METHODS = ("ledm", "opt", "mdph")
PUBLISHED = {  # (topology, alpha, N): by each of the methods
    ("full", 3, 50): (-1.70e-4, -1.67e-4, -1.70e-4),
    ("full", 3, 100): (-4.25e-5, -4.30e-5, -4.38e-5),
    ("full", 3, 200): (-1.07e-5, -1.14e-5, -9.10e-6),
    ("full", 9, 50): (-1.83e-3, -1.75e-3, -1.76e-3),
    ("full", 9, 100): (-4.73e-4, -4.60e-4, -4.66e-4),
    ("full", 9, 200): (-1.19e-4, -1.18e-4, -1.28e-4),
    ("fixed-indegree", 3, 200): (9.4676e-3, 9.4676e-3, 9.4608e-3),
    ("fixed-indegree", 9, 200): (2.9515e-1, 2.9515e-1, 2.9514e-1),
}

print("| network | alpha | N | LEDM | OPT | MDPH | error | published LEDM, OPT, MDPH | LEDM off by | also |")
print("|---" * 10 + "|")
for labels, case in open_campaign(sys.argv[1:]).split(["topology", "alpha", "neurons"]):
    topology, alpha, neurons = labels.values()
    if (published := PUBLISHED.get((topology, alpha, neurons))) is None:
        continue
    ours = [case.table(f"lyapunov_nonzero_{method}").reindex([0]).iloc[0] for method in METHODS]
    also = ""
    if topology != "full":
        each = case.runs["lyapunov_ledm"]
        also = f"{len(each)} graphs: {each.min():.3e} to {each.max():.3e}"
    elif alpha == 3:
        splay = hpc_lif.splay_state(neurons, case.labels("a")[0], case.labels("g")[0], alpha)
        also = f"Floquet: {splay['floquet'][0].item():.4e}"
    cells = ["full" if topology == "full" else "diluted", f"{alpha:g}", str(neurons)]
    cells += [f"{found['mean']:.4e}" for found in ours] + [f"{ours[0]['error']:.0e}"]
    cells += [", ".join(f"{x:.{2 if topology == 'full' else 4}e}" for x in published)]
    print("|", " | ".join([*cells, f"{ours[0]['mean'] / published[0] - 1:+.1%}", also]), "|")

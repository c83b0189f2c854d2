"""Run the benchmarks, or those named, and print a Markdown table. Exits 1 if a target is missed."""

import importlib
import sys

# The commands come first, while this process is still small: a child inherits its peak memory.
# `copies` takes half an hour and `stages` has no target, so they run only if they are named.
BENCHMARKS = ("commands", "dense", "czptt", "station", "junction", "nights")

rows = [
    row
    for name in sys.argv[1:] or BENCHMARKS
    for row in importlib.import_module(f"benchmarks.{name}").measure()
]
print("| Work | Seconds | Peak MB | Reference | Its seconds | Target | Met |\n|---|---|---|---|---|---|---|")
for row in rows:
    cells = [
        row.work,
        f"{row.seconds:.3g}",
        f"{row.peak_mb:.0f}" if row.peak_mb else "",
        row.reference,
        f"{row.reference_seconds:.3g}" if row.reference_seconds else "",
        row.target,
        "yes" if row.is_met else "NO",
    ]
    print("| " + " | ".join(cells) + " |")
sys.exit(0 if all(row.is_met for row in rows) else 1)

"""Run the benchmarks whose names contain any of the given words, each in a fresh process, and print a table."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.runner import load_benchmarks, measure


def main() -> int:
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    chosen = {
        name: row for name, row in load_benchmarks().items() if any(word in name for word in sys.argv[1:] or [""])
    }
    print("| Work | Our time | Against | Result | Target | Peak memory |\n|---|---|---|---|---|---|")
    missed = False
    for name, (_, limit) in chosen.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            row, megabytes = pool.submit(measure, name).result()
        target = row.target + {True: ": met", False: ": **missed**", None: ""}[row.met]
        memory = f"{megabytes} MB" + ("" if megabytes <= limit else f" (**over {limit} MB**)")
        print(f"| {row.work} | {row.seconds:.3g} s | {row.against} | {row.result} | {target} | {memory} |", flush=True)
        missed |= row.met is False or megabytes > limit
    return int(missed or not chosen)


if __name__ == "__main__":
    sys.exit(main())

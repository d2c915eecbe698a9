"""Times shoal and its peers on one core, in the same run. Start it with tools/benchmark/run."""

import os
import sys

import runner

os.sched_setaffinity(0, runner.CORES[:1])
os.environ["NUMBA_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
os.environ["XDG_CACHE_HOME"] = str(runner.FOLDER)  # heyoka keeps what it has compiled there.
os.chdir(runner.FOLDER)  # jitcdde would build with the settings of this project.


def main() -> None:
    # Numba and JAX read the settings above when they are imported.
    import delays
    import events
    import features
    import flows
    import jumps
    import sensitivity
    import stiff
    import table

    others = {
        module.__name__: module.rows for module in (events, jumps, delays, stiff, sensitivity)
    }
    in_table = [*dict.fromkeys(work.part for work in flows.WORKLOADS), *others]
    own = {part.__name__: part for part in features.PARTS}
    wanted = sys.argv[1:] or [*in_table, "compiling"]
    wanted += list(own) if "features" in wanted else []
    if unknown := set(wanted) - {*in_table, *own, "features"}:
        sys.exit(
            f"error: there is no part {min(unknown)}. Choose from: {' '.join([*in_table, *own])}"
        )
    if set(wanted) & set(in_table):
        print(table.HEADING)
    for rows in (flows.rows(wanted), *(others[name]() for name in others if name in wanted)):
        for row in rows:
            print(row, flush=True)
    for name, part in own.items():
        if name in wanted:
            print(f"\n{name}", flush=True)
            part()


if __name__ == "__main__":
    main()

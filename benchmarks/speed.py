"""``python -m benchmarks.speed SUBJECT``: the table of docs/speed.md."""

import argparse
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks import analysis_speed, window_speed
from benchmarks.workload import Workload

PARTS = {
    "projection": analysis_speed.projection,
    "computing": analysis_speed.computing,
    "memory": analysis_speed.memory,
    "start": window_speed.start,
    "window": window_speed.window,
}


def main() -> None:
    """Measure, and print each row as it comes."""
    parser = argparse.ArgumentParser(description="Measure surfscope beside its peers.")
    parser.add_argument("subject", type=Path, help="pycortex's S1, as a FreeSurfer subject")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--keep", type=Path, help="a folder that keeps the workload between runs")
    args = parser.parse_args()
    with ExitStack() as stack:
        folder = args.keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        load = Workload(args.subject, folder)
        load.prepare()
        stack.enter_context(window_speed.own_display(load))
        print("| work | measured | goal | met |\n| --- | --- | --- | --- |")
        for name in args.only:
            for *cells, met in PARTS[name](load):
                print(f"| {' | '.join(cells)} | {'yes' if met else '**no**'} |", flush=True)


if __name__ == "__main__":
    main()

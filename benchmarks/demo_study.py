"""The demo's full study over three seeds, as a table for docs/stripes.md."""

import tempfile
import time
from pathlib import Path

import numpy as np

from analysis import load_study, run_study
from analysis.phantom.build import make_phantom, save_phantom
from analysis.phantom.runs import save_raw_study


def main() -> None:
    """Simulate, run and print."""
    tables = []
    for seed in range(3):
        with tempfile.TemporaryDirectory() as folder:
            phantom = make_phantom(seed)
            save_phantom(Path(folder), phantom)
            study, start = load_study(save_raw_study(Path(folder), phantom, seed)), time.time()
            tables.append([row for row in run_study(study).table() if row["p"] == 0.01])
            print(f"seed {seed}: {time.time() - start:.0f} s")
    print("| strategy | Dice, by seed | 95% margin | at equal area | thin mm² | r with truth |")
    print("| --- " * 6 + "|")
    for rows in zip(*tables, strict=True):
        mean = {key: np.mean([row[key] for row in rows]) for key in rows[0] if key != "strategy"}
        cells = [
            rows[0]["strategy"],
            ", ".join(f"{row['dice']:.3f}" for row in rows),
            f"{mean['dice_high'] - mean['dice']:.3f}",
            f"{mean['equal_area_dice']:.3f}",
            f"{mean['thin_area_mm2']:.0f}",
            f"{(mean['truth_r_thin'] + mean['truth_r_thick']) / 2:.2f}",
        ]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()

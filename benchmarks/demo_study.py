"""The demo's full study over several seeds, as tables for docs/study-results.md.

scripts/paper_claims.py judges the paper's Figures 5 and 6 on the same runs.
"""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from analysis import load_study, run_study
from analysis.phantom.build import make_phantom, save_phantom
from analysis.phantom.runs import save_raw_study
from analysis.study.strategies import STRATEGY_NAMES
from analysis.types import Array

SEEDS = 5


@cache
def study_table(seed: int) -> list[dict[str, Any]]:
    """Simulate and run one study. Rows gain ``r`` and ``matched_r``, the mean over both systems of
    the t map's correlation with the truth."""
    with tempfile.TemporaryDirectory() as folder:
        phantom = make_phantom(seed)
        save_phantom(Path(folder), phantom)
        study = load_study(save_raw_study(Path(folder), phantom, seed))
        result = run_study(replace(study.first, line=()))
    strategies = {found["name"]: found for found in result.summary()["strategies"]}
    table = result.table()
    for row in table:
        for key, source in (("r", "truth"), ("matched_r", "matched_truth")):
            row[key] = np.mean([own["r"] for own in strategies[row["strategy"]][source].values()])
    return table


def by_seed(strategy: str, key: str, p: float = 0.01) -> Array:
    """(seeds,) one column of the study's table."""
    rows = [row for seed in range(SEEDS) for row in study_table(seed)]
    return np.array([r[key] for r in rows if (r["strategy"], r["p"]) == (strategy, p)], float)


def _dice(strategy: str, key: str) -> str:
    values = by_seed(strategy, key)
    return f"{values.mean():.3f} ± {values.std(ddof=1):.3f}"


def _print_table(heading: list[str], rows: list[list[str]]) -> None:
    for cells in (heading, ["---"] * len(heading), *rows):
        print(f"| {' | '.join(cells)} |")
    print()


def main() -> None:
    """Print the plain results, then those at matched tSNR and without noise."""
    _print_table(
        ["strategy", "Dice", "95% margin", "at equal area", "thin mm²", "r with truth"],
        [
            [
                name,
                _dice(name, "dice"),
                f"{(by_seed(name, 'dice_high') - by_seed(name, 'dice')).mean():.3f}",
                _dice(name, "equal_area_dice"),
                f"{by_seed(name, 'thin_area_mm2').mean():.0f}",
                f"{by_seed(name, 'r').mean():.2f}",
            ]
            for name in STRATEGY_NAMES
        ],
    )
    heading = ["strategy", "tSNR", "smoothing, mm", "matched Dice", "matched thin mm²"]
    _print_table(
        [*heading, "matched r", "Dice without noise"],
        [
            [
                name,
                f"{by_seed(name, 'tsnr').mean():.0f}",
                f"{by_seed(name, 'matched_fwhm_mm').mean():.2f}",
                _dice(name, "matched_dice"),
                f"{by_seed(name, 'matched_thin_area_mm2').mean():.0f}",
                f"{by_seed(name, 'matched_r').mean():.2f}",
                _dice(name, "noise_free_dice"),
            ]
            for name in STRATEGY_NAMES
            if "refined" not in name
        ],
    )


if __name__ == "__main__":
    main()

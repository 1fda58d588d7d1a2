from pathlib import Path

import pytest

from analysis.study.group import AT_A_THRESHOLD, AT_NONE, GroupResult
from analysis.study.plan import Study


def subject(dice, matched):
    strategies = [
        dict.fromkeys(AT_NONE, 0.3)
        | {"name": name, "weak_at": [], "matched_weak_at": []}
        | {"overlap": [dict.fromkeys(AT_A_THRESHOLD, own) | {"p": 0.01, "matched_dice": other}]}
        for name, own, other in zip("ab", dice, matched, strict=True)
    ]
    counts = {"runs": 2, "reused_runs": 0, "sampled_by_level": [1], "crossed_voxels": 1}
    return {"strategies": strategies, "cautions": [], "warnings": [], "placed": [], **counts}


def test_means_and_differences_are_of_the_same_subjects():
    subjects = {
        "x": subject((0.2, 0.1), (0.0, None)),
        "y": subject((0.3, 0.21), (0.1, 0.2)),
        "z": subject((0.4, 0.29), (0.3, 0.401)),
    }
    facts = GroupResult(
        Study({"label": Path("V2.label")}, {}, (), p_values=(0.01,)), subjects, {}, {}, 8
    ).summary()
    a, b = (own["overlap"][0] for own in facts["strategies"])
    assert (a["dice"], a["matched_dice"], b["matched_dice"]) == pytest.approx((0.3, 0.2, 0.3005))
    assert (a["dice_subjects"], a["matched_dice_subjects"]) == (3, 2)
    assert facts["cautions"][0].startswith("Dice at matched tSNR is of 2 subjects, without x")
    assert "lower under b, by 0.100 (95% interval 0.075 to 0.125)" in facts["findings"][0]
    assert "higher under b" in facts["findings"][1]
    assert facts["findings"][1].endswith("in 2 subjects).")

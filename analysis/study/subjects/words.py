"""The sentences of a study of many subjects, from its summary."""

from typing import Any

from analysis.words import counted, listed

Facts = dict[str, Any]
ALPHA = 0.05
_MUCH_SMALLER = 0.9
_WHY_NONE = {
    "dice": ("Mean Dice", "both maps are empty under some strategy"),
    "matched_dice": ("Dice at matched tSNR", "tSNR could not be matched, or both maps are empty"),
    "noise_free_dice": ("Dice without noise", "too little of the label is in the runs"),
}


def group_cautions(facts: Facts) -> list[str]:
    """Who is left out, and whose numbers are in doubt."""
    cautions = [
        f"{own['name']} failed, and is left out: {own['cause']}." for own in facts["failed"]
    ]
    by_text: dict[str, list[str]] = {}
    for subject in facts["subjects"]:
        for text in (*subject["cautions"], *subject["warnings"]):
            by_text.setdefault(text, []).append(subject["name"])
    first, n = facts["strategies"][0]["name"], len(facts["strategies"][0]["overlap"]) // 2
    if names := weak_maps(facts, "dice", n).get(first):
        cautions.append(
            f"Under {first}, a map of {listed(names, 12)} is empty or could be mostly noise. Check "
            "the events, contrasts and registration."
        )
    cautions += _left_out_of_measures(facts)
    return cautions + [
        f"{listed(names)} (still in the means): {text}" for text, names in by_text.items()
    ]


def _left_out_of_measures(facts: Facts) -> list[str]:
    """At the middle threshold, the subjects that have a measure under only some strategies."""
    found, n = [], len(facts["strategies"][0]["overlap"]) // 2
    for measure, (title, why) in _WHY_NONE.items():
        lacking = [
            subject["name"]
            for subject in facts["subjects"]
            for own, mean in zip(subject["strategies"], facts["strategies"], strict=True)
            if (own | own["overlap"][n])[measure] is None
            and (mean | mean["overlap"][n])[measure] is not None
        ]
        if lacking:
            left = counted(len(facts["subjects"]) - len(set(lacking)), "subject")
            found.append(f"{title} is of {left}, without {listed(lacking, 12)}: {why}.")
    return found


def group_findings(facts: Facts) -> list[str]:
    """Each measure of the other strategies against the first, at the middle threshold."""
    first = facts["strategies"][0]
    n = len(first["overlap"]) // 2
    row, count = first["overlap"][n], len(facts["subjects"])
    if row["dice"] is None:
        return [f"At p < {row['p']:g}, no subject has any stripes under {first['name']}."]
    start = (
        f"At p < {row['p']:g}, mean Dice over {counted(row['dice_subjects'], 'subject')} is "
        f"{row['dice']:.3f} under {first['name']}."
    )
    if len(facts["strategies"]) == 1:
        return [start]
    if count < 2:
        return [start, "Differences between strategies need two subjects to be tested."]
    found = [f"{start} {_measured(facts, 'dice', n)}"]
    found.append(f"At matched tSNR, {_lower_case(_measured(facts, 'matched_dice', n))}")
    period = facts["noise_free_period_mm"]
    exact = _lower_case(_compared(facts, against_first(facts, "noise_free_dice", n)))
    found.append(f"Without noise, on simulated columns with a period of {period:g} mm, {exact}")
    return found


def _lower_case(text: str) -> str:
    return text if text.startswith("Dice") else text[:1].lower() + text[1:]


def against_first(facts: Facts, measure: str, n: int) -> list[Facts]:
    """The paired differences from the first strategy, at threshold number ``n``."""
    first = facts["strategies"][0]
    return [
        row
        for row in facts["differences"]
        if (row["measure"], row["against"]) == (measure, first["name"])
        and row["p"] in (None, first["overlap"][n]["p"])
    ]


def weak_maps(facts: Facts, measure: str, n: int) -> dict[str, list[str]]:
    """By strategy, the subjects with a map that is empty or could be mostly noise."""
    p, found = facts["strategies"][0]["overlap"][n]["p"], dict[str, list[str]]()
    key = {"dice": "weak_at", "matched_dice": "matched_weak_at"}.get(measure)
    for subject in facts["subjects"] if key else ():
        for own in subject["strategies"]:
            if p in (own[key] or ()):
                found.setdefault(own["name"], []).append(subject["name"])
    return found


def _measured(facts: Facts, measure: str, n: int) -> str:
    """A weak map has a low Dice whatever its blur, so it wins nothing."""
    first, weak = facts["strategies"][0], weak_maps(facts, measure, n)
    rows = [row for row in against_first(facts, measure, n) if row["strategy"] not in weak]
    whose = listed([name for names in weak.values() for name in names], 5)
    doubt = f"a map of {whose} is empty or could be mostly noise under {listed([*weak])}"
    if first["name"] in weak or not rows:
        return f"Dice ranks nothing, since {doubt}."
    text = _compared(facts, rows)
    if measure == "dice":
        text += _smaller_maps(facts, [x["strategy"] for x in _clear(rows, -1)], n)
    return f"{text} Not judged: {doubt}." if weak else text


def _clear(rows: list[Facts], sign: int) -> list[Facts]:
    """The largest difference first."""
    passed = [row for row in rows if row["p_holm"] is not None and row["p_holm"] < ALPHA]
    return sorted(
        (row for row in passed if sign * row["difference"] > 0), key=lambda x: -abs(x["difference"])
    )


def _dice_subjects(facts: Facts) -> int:
    """As many as the first sentence names."""
    rows = facts["strategies"][0]["overlap"]
    return int(rows[len(rows) // 2]["dice_subjects"])


def _compared(facts: Facts, rows: list[Facts]) -> str:
    first = facts["strategies"][0]["name"]
    if all(row["low"] is None for row in rows):
        return "Too few subjects have a Dice to compare."
    clauses = []
    for sign, way in ((-1, "lower"), (1, "higher")):
        if clear := _clear(rows, sign):
            names, best = [row["strategy"] for row in clear], clear[0]
            low, high = sorted((abs(best["low"]), abs(best["high"])))
            most = "at most " if len(clear) > 1 else ""
            count, before = best["subjects"], _dice_subjects(facts)
            is_all = count == before == len(facts["subjects"])
            who = "" if is_all else f", in {counted(count, 'subject')}"
            clauses.append(
                f"{way} under {listed(names, 5)}, by {most}{abs(best['difference']):.3f} "
                f"(95% interval {low:.3f} to {high:.3f}{who})"
            )
    if not clauses:
        near = [x["strategy"] for x in rows if x["p_value"] is not None and x["p_value"] < ALPHA]
        text = f"These subjects show no clear difference from {first}."
        if near:
            text += f" For {listed(near, 5)}, p is under {ALPHA:g} only before Holm's correction."
        return text
    return f"It is {', and '.join(clauses)}."


def _smaller_maps(facts: Facts, names: list[str], n: int) -> str:
    areas = {
        own["name"]: own["overlap"][n]["thin_area_mm2"] + own["overlap"][n]["thick_area_mm2"]
        for own in facts["strategies"]
    }
    whole = next(iter(areas.values()))
    smaller = [name for name in names if areas[name] < _MUCH_SMALLER * whole]
    if not smaller:
        return ""
    least = min(areas[name] for name in smaller) / whole
    return (
        f" But the maps are smaller under {listed(smaller)}, down to {least:.0%} of the area, "
        "which lowers Dice by itself."
    )

"""``surfscope group``."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import click

from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import ANATOMY, JSON, PATH, Numbers, choice, file_option, output, together
from viewer.cli.resample import command as resample

Paths = tuple[Path, ...]
_MAPS = together(click.argument("maps", nargs=-1, required=True, type=PATH), ANATOMY, JSON)
_SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)


def _explained(found: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return {side: {**each.summary(), "meaning": each.sentence()} for side, each in found.items()}


@click.group("group")
def command() -> None:
    """Compare subjects and maps on one template.

    MAPS is a file for each subject, or one with a frame for each. Options that take many files
    take a quoted pattern too.
    """


command.add_command(resample)


@command.command(cls=Command)
@_MAPS
@click.option("--threshold", type=float, required=True, help="A subject counts above this.")
@file_option("--against", "A second cohort, whose probability is subtracted.", multiple=True)
@file_option("--annot", "Parcels, for Dice in each.", multiple=True)
@click.option(
    "--min-cluster",
    type=click.IntRange(1),
    default=100,
    help="Vertices; needs a surface. Default: 100.",
)
@output("DIR", "conjunction, probability and peak_count, as .func.gii.")
def overlap(
    maps: Paths, threshold: float, min_cluster: int, out: Path, as_json: bool, **options: Any
) -> None:
    """Conjunction, probability and mean Dice."""
    from analysis import group_overlap
    from viewer.cli.cohorts import Group
    from viewer.model.groups import overlap_files

    group, found = Group.of(maps, options, out), {}
    with progress_bar() as progress:
        for side in group.sides:
            values = group.cohort(maps, side, progress).maps
            count = values.mesh.original.n_vertices
            found[side] = group_overlap(
                values,
                threshold,
                against=group.cohort(options["against"], side).maps if options["against"] else None,
                annotation=group.annotation(options["annot"], side, count),
                label=group.inputs.labels.get(side),
                min_cluster=min_cluster,
            )
        written = overlap_files(group.outputs(), out, found).write(progress)
    show(group.keyed(_explained(found)), as_json, written)


@command.command(cls=Command)
@_MAPS
@choice("--correction", ("fdr", "bonferroni", "cluster", "none"), "For the many vertices.", "fdr")
@click.option("--alpha", type=_SHARE, default=0.05, help="The error rate. Default: 0.05.")
@click.option("--cluster-p", type=_SHARE, default=0.001, help="Forms clusters. Default: 0.001.")
@click.option(
    "--flips", type=click.IntRange(1, 10**6), default=1000, help="For clusters. Default: 1000."
)
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the sign flips.")
@output("DIR", "mean, t, sig and corrected, as .func.gii.")
def ttest(maps: Paths, out: Path, as_json: bool, **options: Any) -> None:
    """One-sample t, corrected for the many vertices."""
    from analysis import group_ttest
    from viewer.cli.cohorts import Group

    group = Group.of(maps, options, out)
    how = {name: options[name] for name in ("correction", "alpha", "cluster_p", "flips", "seed")}
    with progress_bar() as progress:
        found = {
            side: group_ttest(
                group.cohort(maps, side).maps,
                hemisphere=group.inputs.hemispheres.get(side),
                label=group.inputs.labels.get(side),
                spaces=len(group.sides),
                progress=progress,
                **how,
            )
            for side in group.sides
        }
        named = {side: each.maps for side, each in found.items()}
        written = group.outputs().named(out, named).write(progress)
    show(group.keyed(_explained(found)), as_json, written)


@command.command(cls=Command)
@_MAPS
@file_option("--task", "Each subject's t map, in the same order.", multiple=True, required=True)
@file_option("--annot", "The parcels.", multiple=True, required=True)
@click.option("--levels", type=Numbers(), help="Each condition's place. Default: evenly spaced.")
@click.option("--q", type=_SHARE, default=0.1, help="The false discovery rate. Default: 0.1.")
@output("DIR", "models.csv and models.label.gii.")
def parcels(maps: Paths, out: Path, as_json: bool, **options: Any) -> None:
    """Test each parcel for a linear or quadratic trend.

    MAPS has each subject's betas, a frame for each condition.
    """
    from analysis import fit_parcels
    from viewer.cli.cohorts import Group
    from viewer.model.groups import parcel_files

    group, found = Group.of(maps, options, out), {}
    if options["label"]:
        raise click.UsageError("parcel models take their regions from --annot, not --label")
    with progress_bar() as progress:
        for side in group.sides:
            task = group.cohort(options["task"], side, progress).maps
            betas = group.cohort(maps, side, progress, len(task.values)).maps
            regions = group.annotation(options["annot"], side, task.mesh.original.n_vertices)
            assert regions is not None  # --annot is required
            found[side] = fit_parcels(
                betas, task, regions, levels=options["levels"], q=options["q"], progress=progress
            )
        written = parcel_files(group.outputs(), out, found).write(progress)
    facts = {side: {"parcels": x.table(), "meaning": x.sentence()} for side, x in found.items()}
    show(group.keyed(facts), as_json, written)


@command.command(cls=Command)
@_MAPS
@click.option("--threshold", type=float, required=True, help="Above this; below it if negative.")
@click.option("--min-cluster", type=click.IntRange(1), default=1, help="The fewest vertices.")
@file_option("--reference", "An earlier map, for size change and shifts.", multiple=True)
@output("F", "A .csv, and beside it NAME_pairs.csv.", required=False)
def clusters(
    maps: Paths, threshold: float, min_cluster: int, out: Path | None, as_json: bool, **options: Any
) -> None:
    """Area, peak and centre of a map's clusters.

    MAPS is one map, or one for each hemisphere.
    """
    from analysis import find_clusters
    from analysis.group.clusters import cluster_sentence, cluster_table, pair_table
    from viewer.cli.cohorts import Group
    from viewer.model.groups import cluster_files

    if out is not None and out.suffix.lower() != ".csv":
        raise click.UsageError(f"{out}: the name must end in .csv")
    group, found, old = Group.of(maps, options), [], options["reference"]
    if not group.inputs.hemispheres:
        raise click.UsageError("give a surface, with --subject or --white")
    for side, hemisphere in group.inputs.hemispheres.items():
        found += find_clusters(
            hemisphere,
            group.cohort(maps, side).maps,
            threshold,
            min_vertices=min_cluster,
            reference=group.cohort(old, side).maps if old else None,
            label=group.inputs.labels.get(side),
        )
    found.sort(key=lambda cluster: -cluster.area_mm2)
    with progress_bar() as progress:
        written = cluster_files(group.outputs(), out, found).write(progress) if out else []
    pairs = {"pairs": pair_table(found)} if as_json else {}
    meaning = cluster_sentence(found, threshold, min_cluster)
    show({"clusters": cluster_table(found), **pairs, "meaning": meaning}, as_json, written)


@command.command(cls=Command)
@_MAPS
@click.option("--threshold", type=float, default=-math.inf, help="A winner must be above this.")
@output("F", "A .label.gii.")
def winner(maps: Paths, threshold: float, out: Path, as_json: bool, **options: Any) -> None:
    """Which condition's map is largest at each vertex."""
    from analysis import winner_take_all
    from analysis.group.relations import winner_sentence
    from analysis.io.labels import save_annotation
    from viewer.cli.cohorts import Group

    if not out.name.lower().endswith(".label.gii"):
        raise click.UsageError(f"{out}: the name must end in .label.gii")
    group, found = Group.of(maps, options), {}
    for side in group.sides:
        cohort = group.cohort(maps, side)
        label = group.inputs.labels.get(side)
        found[side] = winner_take_all(cohort.maps, cohort.names, threshold, label=label)
    outputs, facts = group.outputs(), {}
    for side, each in found.items():
        outputs.add(out, side, partial(save_annotation, annotation=each, side=side or None))
        won = {name: int((each.ids == n).sum()) for n, name in enumerate(each.names)}
        facts[side] = {"vertices": won, "meaning": winner_sentence(each)}
    with progress_bar() as progress:
        show(group.keyed(facts), as_json, outputs.write(progress))


@command.command(cls=Command)
@click.argument("maps", nargs=2, type=PATH, metavar="FIRST SECOND")
@ANATOMY
@JSON
def correlate(maps: Paths, as_json: bool, **options: Any) -> None:
    """Correlate two maps, allowing for their smoothness."""
    from analysis import correlate_maps, load_overlay
    from viewer.cli.loading import keyed, load_inputs, per_side

    with progress_bar() as progress:
        inputs = load_inputs(options, progress, needs_volume=False, hints=[[path] for path in maps])
        found = {}
        for side, hemisphere in inputs.hemispheres.items():
            label, paths = (
                inputs.labels.get(side),
                (per_side([p], inputs.hemispheres) for p in maps),
            )
            pair = [load_overlay(path[side], hemisphere, label=label) for path in paths]
            found[side] = correlate_maps(hemisphere, *pair, label=label, progress=progress)
    show(keyed(inputs, _explained(found)), as_json)

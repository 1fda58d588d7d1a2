"""The connected patches of a map."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from analysis.errors import InputError
from analysis.group.clusters import (
    SMALLEST_CLUSTER,
    cluster_sentence,
    cluster_table,
    find_clusters,
    pair_table,
)
from analysis.progress import Progress
from viewer.model.findings import Table
from viewer.model.layers import MapLayer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Number, Whole
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result
from viewer.tasks.core.sources import Map
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import TEMPLATE, Need, Section

_COLUMNS = {"Cluster": "", "mm²": "On the white surface", "Vertices": "", "Peak": ""}
_PAIR_COLUMNS = ("first", "second", "peak_distance_mm", "centre_distance_mm", "asymmetry")
_MOST_LISTED = 200


def _check_name(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError("the name must end in .csv", path)


@dataclass(frozen=True, kw_only=True)
class FindClusters(Task):
    """Area, peak and centre of a map's clusters."""

    name = "group clusters"
    section = Section.STATISTICS
    place = Place("Groups and maps", "Clusters", "Find clusters", "Finding clusters", rank=53)
    example = "lh.sig.mgh --subject fsaverage --threshold 2"
    uses = replace(TEMPLATE, surface=Need.YES)
    outputs = (
        Output(
            "Table",
            "clusters.csv",
            "A .csv, and beside it NAME_pairs.csv.",
            _check_name,
            sided=False,
        ),
    )

    maps: Annotated[
        MapLayer,
        Map(
            "Map",
            "One map, or one for each hemisphere.",
            positional=True,
            metavar="MAPS...",
            hint="group",
        ),
    ]
    threshold: Annotated[
        float, Number("Threshold", "Above this; below it if negative.", suggested=2)
    ]
    min_cluster: Annotated[
        int, Whole("Smallest cluster", "Leave out smaller ones.", unit="vertices", low=1)
    ] = SMALLEST_CLUSTER
    reference: Annotated[
        MapLayer | None,
        Map("Reference map", "An earlier map, for size change and shifts.", blank="none"),
    ] = None

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        found = []
        for side, hemisphere in inputs.hemispheres.items():
            found += find_clusters(
                hemisphere,
                self.maps.maps[side],
                self.threshold,
                min_vertices=self.min_cluster,
                reference=self.reference.maps[side] if self.reference else None,
                label=inputs.labels.get(side),
            )
        found.sort(key=lambda cluster: -cluster.area_mm2)
        clusters, pairs = cluster_table(found), pair_table(found)
        sentence = cluster_sentence(found, self.threshold, self.min_cluster)
        rows = [
            [
                f"{n} ({own.side})",
                f"{own.area_mm2:,.0f}",
                f"{len(own.vertices):,}",
                f"{own.peak:.3g}",
            ]
            for n, own in enumerate(found[:_MOST_LISTED], 1)
        ]

        def write(outputs: Outputs, path: Path) -> None:
            outputs.table(path, None, clusters, None if clusters else ["cluster"])
            outputs.table(path.with_stem(f"{path.stem}_pairs"), None, pairs, _PAIR_COLUMNS)

        return Result(
            sentence,
            {"clusters": clusters, "pairs": pairs, "meaning": sentence},
            brief={"clusters": clusters, "meaning": sentence},
            note=f"The largest {_MOST_LISTED} are listed." if found[_MOST_LISTED:] else "",
            tables=[Table(rows, _COLUMNS)] if rows else [],
            files={"-o": write},
            value=found,
        )

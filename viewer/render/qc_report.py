"""The quality report of one run."""

import json
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from analysis import __version__
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.output import write_text
from analysis.phantom import NOTICE
from analysis.progress import Progress, each, part, silent
from analysis.quality.check import QC_VERSION, QualityCheck, check_registration, check_the_rest
from analysis.stats.overlap import Overlap
from viewer.model.cortex import Cortex
from viewer.model.inputs import Inputs
from viewer.model.saving import Outputs
from viewer.render import run_plots
from viewer.render.qc_evidence import Evidence
from viewer.render.report import Picture, Section, report_html

VERDICT_WORDS = {
    "good": "These checks found no problem.",
    "caution": "Read these cautions before you use this run.",
    "problem": "Do not use this as it is.",
}


@dataclass(frozen=True, eq=False)
class QcReport:
    """What was measured on each hemisphere. ``measure`` suits a worker; ``sections`` draws."""

    inputs: Inputs
    checks: dict[str, QualityCheck]
    overlaps: dict[str, Overlap]
    simulated: bool = False

    @classmethod
    def measure(
        cls, inputs: Inputs, overlaps: dict[str, Overlap], simulated: bool, progress: Progress
    ) -> "QcReport":
        """Run every check."""
        assert inputs.run is not None
        image, alignments = check_registration(
            inputs.hemispheres, inputs.run, inputs.labels, part(progress, 0, 0.4)
        )

        def check(hemisphere: Hemisphere, **more: Any) -> QualityCheck:
            alignment = alignments.get(hemisphere.side)
            return check_the_rest(hemisphere, image=image, alignment=alignment, **more)

        return cls(inputs, inputs.analyse(check, part(progress, 0.4, 1)), overlaps, simulated)

    def summary(self) -> dict[str, Any]:
        """The content of qc.json: one hemisphere's facts, or each one's under its name."""
        facts = {
            side: check.summary() | (self.overlaps[side].summary() if side in self.overlaps else {})
            for side, check in self.checks.items()
        }
        about = {
            "format_version": QC_VERSION,
            "surfscope": __version__,
            "simulated": self.simulated,
        }
        about |= {
            "recipe": asdict(self.inputs.recipe),
            "inputs": [str(path.absolute()) for path in self._files],
        }
        return about | (facts if len(self.inputs.hemispheres) > 1 else next(iter(facts.values())))

    @property
    def _files(self) -> list[Path]:
        return list(dict.fromkeys(path for path in self.inputs.files if path))

    def sections(self, cortices: dict[str, Cortex], progress: Progress = silent) -> list[Section]:
        """The verdict, each hemisphere's evidence, and the inputs."""
        verdicts, evidence, run = [], [], self.inputs.run
        assert run is not None
        for side, step in each(list(self.checks), progress):
            facts = self.checks[side].summary()
            prefix = f"{side}: " if len(self.checks) > 1 else ""
            verdicts.append(
                Section(
                    f"{prefix}Verdict",
                    VERDICT_WORDS[facts["verdict"]],
                    points=facts["concerns"] + facts["notes"],
                    tone=facts["verdict"],
                )
            )
            drawn = Evidence(self.checks[side], self.inputs, cortices[side], self.simulated, step)
            for section in drawn.sections(self.overlaps.get(side)):
                evidence.append(
                    Section(
                        prefix + section.title, section.finding, section.pictures, section.table
                    )
                )
        if (motion := run.head_motion) is not None:
            traces = partial(run_plots.motion_trace, motion=motion, centre=run.grid.centre)
            pictures = [
                Picture.of_plot("", "", partial(traces, trace=trace)) for trace in run_plots.TRACES
            ]
            evidence.append(Section("Head motion", motion.sentence(run.grid.centre), pictures))
        rows = [
            ["Volume", f"{run.volume.name}: {run.grid.describe()}, {run.volume.n_frames} frames"]
        ]
        rows += [["Recipe", self.inputs.recipe.describe()], ["Version", f"surfscope {__version__}"]]
        rows += [["File", str(path.absolute())] for path in self._files]
        return [*verdicts, *evidence, Section("Inputs", "", table=rows)]

    def outputs(self, page: Path, sections: list[Section], with_json: bool = True) -> Outputs:
        """The page, and qc.json beside it."""
        assert self.inputs.run is not None
        title = f"Quality of {self.inputs.run.volume.name}"
        notice = NOTICE if self.simulated else ""
        outputs = Outputs((), self.inputs.files).add(
            page, None, lambda path: write_text(path, report_html(title, notice, sections))
        )
        if with_json:
            outputs.add(
                page.with_name("qc.json"),
                None,
                partial(write_text, text=json.dumps(self.summary(), indent=1)),
            )
        return outputs

"""The quality report of one run."""

import json
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from analysis import __version__
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.output import write_text
from analysis.phantom import NOTICE
from analysis.progress import Progress, each, part
from analysis.quality.check import QC_VERSION, QualityCheck, check_registration, check_the_rest
from analysis.stats.overlap import Overlap
from viewer.model.cortex import Cortex
from viewer.render.figure import Canvas
from viewer.render.report import Picture, Section, report_html
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.motion.estimate import motion_charts
from viewer.tasks.qc.evidence import Evidence

VERDICT_WORDS = {
    "good": "These checks found no problem.",
    "caution": "Read these cautions before you use this run.",
    "problem": "Do not use this as it is.",
}


@dataclass(frozen=True, eq=False)
class QcReport:
    """What was measured on each hemisphere. Writing it draws."""

    inputs: Inputs
    checks: dict[str, QualityCheck]
    overlaps: dict[str, Overlap]

    @classmethod
    def measure(
        cls, inputs: Inputs, overlaps: dict[str, Overlap], progress: Progress
    ) -> "QcReport":
        """Run every check."""
        assert inputs.run is not None
        image, alignments = check_registration(
            inputs.hemispheres, inputs.run, inputs.labels, part(progress, 0, 0.4)
        )

        def check(hemisphere: Hemisphere, **more: Any) -> QualityCheck:
            alignment = alignments.get(hemisphere.side)
            return check_the_rest(hemisphere, image=image, alignment=alignment, **more)

        return cls(inputs, inputs.analyse(check, part(progress, 0.4, 1)), overlaps)

    def summary(self) -> dict[str, Any]:
        """The content of qc.json: one hemisphere's facts, or each one's under its name."""
        facts: dict[str, dict[str, Any]] = {
            side: check.summary() | (self.overlaps[side].summary() if side in self.overlaps else {})
            for side, check in self.checks.items()
        }
        for own in facts.values():
            own["meaning"] = f"{own['verdict'].capitalize()}. {VERDICT_WORDS[own['verdict']]}"
        about = {
            "format_version": QC_VERSION,
            "surfscope": __version__,
            "simulated": self.inputs.simulated,
        }
        about |= {
            "recipe": asdict(self.inputs.recipe),
            "inputs": [str(path.absolute()) for path in self._files],
        }
        return about | (facts if len(self.inputs.hemispheres) > 1 else next(iter(facts.values())))

    @property
    def _files(self) -> list[Path]:
        return list(dict.fromkeys(path for path in self.inputs.files if path))

    def _sections(self, outputs: Outputs) -> list[Section]:
        """The verdict, each hemisphere's evidence, and the inputs."""
        verdicts, evidence, run = [], [], self.inputs.run
        assert run is not None
        for side, step in each(list(self.checks), outputs.drawing):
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
            cortex = Cortex.of(self.inputs.hemispheres[side]).with_inflated(part(step, 0, 0.2))
            with Canvas() as canvas:
                drawn = Evidence(self.checks[side], self.inputs, cortex, canvas, part(step, 0.2, 1))
                sections = drawn.sections(self.overlaps.get(side))
            evidence += [replace(section, title=prefix + section.title) for section in sections]
        if (motion := run.head_motion) is not None:
            pictures = [Picture.of_plot(x) for x in motion_charts(motion, run.grid.centre)]
            evidence.append(Section("Head motion", motion.sentence(run.grid.centre), pictures))
        rows = [
            ["Volume", f"{run.volume.name}: {run.grid.describe()}, {run.volume.n_frames} frames"]
        ]
        rows += [["Recipe", self.inputs.recipe.describe()], ["Version", f"surfscope {__version__}"]]
        rows += [["File", str(path.absolute())] for path in self._files]
        rows += [["Command", line] for line in outputs.history.lines()] if outputs.history else []
        return [*verdicts, *evidence, Section("Inputs", "", table=rows)]

    def write_page(self, outputs: Outputs, path: Path) -> None:
        """The report alone."""
        title = f"Quality of {self.inputs.volume.volume.name}"
        notice, sections = NOTICE if self.inputs.simulated else "", self._sections(outputs)
        outputs.add(
            path, None, lambda target: write_text(target, report_html(title, notice, sections))
        )

    def write_folder(self, outputs: Outputs, folder: Path) -> None:
        """The report, and qc.json beside it."""
        self.write_page(outputs, folder / "report.html")
        text = json.dumps(self.summary(), indent=1)
        outputs.add(folder / "qc.json", None, partial(write_text, text=text))

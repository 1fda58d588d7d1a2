"""The names of a run's files and options. Imported at start-up, so it imports nothing heavy."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar


@dataclass(frozen=True)
class RunFiles:
    """A run's files and how to read them, under the command line's names."""

    PATHS: ClassVar = ("reg", "reg_target", "anat_reg", "motion", "warp", "warp_reg")
    TIMING: ClassVar = ("tr", "slice_timing", "slice_direction", "start_time")

    volume: Path | None = None
    reg: Path | None = None
    reg_format: str | None = None
    reg_invert: bool = False
    reg_target: Path | None = None
    motion: Path | None = None
    motion_format: str | None = None
    motion_corrected: bool = False
    warp: Path | None = None
    warp_format: str | None = None
    readout: float | None = None
    pe: str | None = None
    tr: float | None = None
    slice_timing: str | None = None
    slice_direction: str | None = None
    start_time: float | None = None
    same_space: bool = False
    anat_reg: Path | None = None
    warp_reg: Path | None = None

    @property
    def is_registered(self) -> bool:
        """Whether files lead from the anatomy to the volume."""
        return self.reg is not None or self.anat_reg is not None

    def given(self) -> dict[str, Any]:
        """The fields that are set. A start time of 0 is."""
        return {k: v for k, v in vars(self).items() if v is not None and v is not False}

    def step(self, name: str) -> dict[str, Any]:
        """The fields of ``reg``, ``motion``, ``warp`` or ``timing``."""
        if name == "timing":
            return {key: getattr(self, key) for key in self.TIMING}
        extra = {"reg": ("anat_reg",), "warp": ("readout", "pe")}.get(name, ())
        return {k: v for k, v in vars(self).items() if k.startswith(name) or k in extra}

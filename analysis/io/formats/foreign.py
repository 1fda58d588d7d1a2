"""Formats that are not read, but named, with the way to convert them."""

from analysis.errors import InputError
from analysis.io.formats.base import Family, Found, Probe

_TO_NIFTI = "export it as NIfTI, from BrainVoyager or with the Python package bvbabel"
_TO_GIFTI = "export it as GIFTI from BrainVoyager, or read it with the Python package bvbabel"
_BRAINVOYAGER = {
    ".vmr": ("anatomy", _TO_NIFTI),
    ".v16": ("anatomy", _TO_NIFTI),
    ".fmr": ("run", _TO_NIFTI),
    ".stc": ("run", _TO_NIFTI),
    ".vtc": ("run", _TO_NIFTI),
    ".vmp": ("volume map", _TO_NIFTI),
    ".voi": ("volume of interest", _TO_NIFTI),
    ".msk": ("mask", _TO_NIFTI),
    ".srf": ("surface", _TO_GIFTI),
    ".smp": ("surface map", _TO_GIFTI),
    ".mtc": ("surface time series", _TO_GIFTI),
    ".poi": ("patch of interest", _TO_GIFTI),
    ".prt": ("protocol", "write it as a table with the columns onset, duration and trial_type"),
    ".trf": ("transform", "apply it in BrainVoyager, or fit one with `surfscope register`"),
}


def _refuse(probe: Probe) -> Found | None:
    if probe.ending in _BRAINVOYAGER:
        what, advice = _BRAINVOYAGER[probe.ending]
        raise InputError(f"is a BrainVoyager {what}, which surfscope does not read; {advice}")
    if probe.name.endswith(".niml.roi"):
        raise InputError(
            "is a SUMA drawing in NIML, which surfscope does not read; convert it with "
            f"ROI2dataset -of 1D -prefix NAME -input {probe.path.name}"
        )
    if probe.name.endswith(".niml.dset") or probe.start.lstrip().startswith(b"<AFNI_dataset"):
        raise InputError(
            "is an AFNI data set in NIML, which surfscope does not read; convert it with "
            f"ConvertDset -o_gii -prefix NAME -input {probe.path.name}"
        )
    return None


FAMILY: Family = Family(_refuse)

"""Our study files. ``analysis.study.files`` reads them."""

from analysis.io.formats.base import Family, Found, Kind, Probe


def _recognise(probe: Probe) -> Found | None:
    return Found(Kind.STUDY) if probe.ending == ".toml" else None


FAMILY: Family = Family(_recognise)

"""The layout of ``--help``: commands and options in groups, and an example of each command."""

import click

COMMAND_GROUPS = {
    "Look": ("window", "demo", "info", "screenshot"),
    "Check a run": ("qc", "batch", "alignment", "register", "motion", "distortion"),
    "Sample the cortex": ("project", "refine", "profile", "region", "smooth"),
    "See what is lost": ("coverage", "blur", "noise", "footprint"),
    "Statistics": ("glm", "retinotopy", "overlap", "stripes", "group"),
}
_OPTION_GROUPS = {
    "Anatomy": "subject hemi white pial inflated flat anat label",
    "Run": "volume reg reg-format reg-invert reg-target motion motion-format motion-corrected "
    "warp warp-format readout pe",
    "Timing": "tr slice-timing slice-direction start-time",
    "Recipe": "refine within depth depth-mode ribbon interp strategy motion-interp upsample "
    "upsample-interp content",
}
_RUN = "--subject bert --volume bold.nii.gz --reg bold.lta"
EXAMPLES = {
    "window": "subjects/bert bold.nii.gz bold.lta",
    "demo": "--out demo",
    "info": "bold.nii.gz",
    "screenshot": f"{_RUN} --show missed -o missed.png",
    "qc": f"{_RUN} -o qc",
    "batch": "runs.csv -o qc",
    "alignment": _RUN,
    "register": "--subject bert --volume bold.nii.gz -o bold.lta",
    "motion": "--volume bold.nii.gz -o motion.txt",
    "distortion": "--volume bold.nii.gz --warp fieldmap.nii.gz --readout 0.035 --pe j- -o sizes",
    "project": f"{_RUN} --depth 0.5 -o bold.func.gii",
    "refine": "--subject bert --hemi lh --refine 1 -o lh.fine.surf.gii",
    "profile": f"{_RUN} --label lh.V2.label",
    "region": "--subject bert --label lh.V2.label",
    "smooth": "--subject bert --overlay lh.beta.func.gii --fwhm 2 -o lh.smooth.func.gii",
    "coverage": f"{_RUN} -o missed",
    "blur": f"{_RUN} --compare",
    "noise": "--like bold.nii.gz -o noise.nii.gz",
    "footprint": f"{_RUN} --hemi lh --vertex 100",
    "glm": f"{_RUN} --events events.tsv -o glm",
    "retinotopy": "--subject bert --forward lh.wedge.func.gii --cycles 8 -o phase",
    "overlap": "--subject bert --thin lh.thin.mgh --thick lh.thick.mgh",
    "stripes": "demo/study.toml -o results",
    "group resample": "lh.sig.mgh --subject bert --to fsaverage -o resampled",
    "group overlap": "'sub-*/lh.t.mgh' --threshold 3 -o overlap",
    "group ttest": "'sub-*/lh.beta.mgh' -o test",
    "group parcels": "'sub-*/lh.betas.mgh' --task 'sub-*/lh.t.mgh' --annot lh.aparc.annot -o fit",
    "group clusters": "lh.sig.mgh --subject fsaverage --threshold 2",
    "group winner": "lh.faces.mgh lh.houses.mgh -o lh.winner.label.gii",
    "group correlate": "lh.faces.mgh lh.houses.mgh --subject fsaverage",
}


class Command(click.Command):
    """Lists its own options first, then the shared ones by subject, then an example."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {
            name: [] for name in ("Options", *_OPTION_GROUPS)
        }
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups[_group_of(parameter)].append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        name = ctx.command_path.partition(" ")[2]
        with formatter.section("Example"):
            formatter.write(f"  surfscope {name} {EXAMPLES[name]}\n")  # unwrapped, to be copied


def _group_of(option: click.Option) -> str:
    flags = {flag.removeprefix("--") for flag in option.opts}
    for title, names in _OPTION_GROUPS.items():
        if flags & set(names.split()):
            return title
    return "Options"

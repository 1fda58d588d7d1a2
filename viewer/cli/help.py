"""The layout of ``--help``: options in groups, and examples."""

from collections.abc import Sequence
from typing import Any

import click

from analysis.sampling.run_files import RunFiles
from viewer.tasks.core.uses import RECIPE_OPTIONS, RUN_OPTIONS, SURFACE_OPTIONS, Section

_GROUPS = {
    "Anatomy": (*SURFACE_OPTIONS, "label"),
    "Run": ("volume", *(name for name in RUN_OPTIONS if name not in RunFiles.TIMING)),
    "Timing": RunFiles.TIMING,
    "Recipe": tuple(name for name in RECIPE_OPTIONS if name != "content"),
}


class Command(click.Command):
    """Lists its own options first, then the shared ones by subject, then its ``examples``. It is
    itself listed under ``section``."""

    def __init__(
        self, *args: Any, examples: Sequence[str], section: Section = Section.LOOK, **more: Any
    ) -> None:
        super().__init__(*args, **more)
        self.examples, self.section = examples, section

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {name: [] for name in ("Options", *_GROUPS)}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                titles = (title for title, names in _GROUPS.items() if parameter.name in names)
                groups[next(titles, "Options")].append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        name = ctx.command_path.partition(" ")[2]
        with formatter.section("Examples" if self.examples[1:] else "Example"):
            for example in self.examples:
                formatter.write(f"  surfscope {name} {example}\n")  # unwrapped, to be copied


def section_of(command: click.Command) -> Section:
    """A group is listed where its commands would be."""
    if isinstance(command, click.Group):
        return section_of(next(iter(command.commands.values())))
    assert isinstance(command, Command)
    return command.section

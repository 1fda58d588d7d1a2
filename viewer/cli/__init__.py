"""The ``surfscope`` command. Only the command that is run is imported."""

import difflib
import gc
import os
import signal
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from traceback import walk_tb
from typing import NoReturn

import click

from analysis import __version__
from analysis.errors import InputError
from analysis.limits import fit_to_limits
from viewer.cli.console import drop_unwritable_output, escape_unprintable, held_warnings
from viewer.cli.help import section_of
from viewer.cli.options import warn_of_repeat
from viewer.tasks import command_names
from viewer.tasks.core.uses import Section

_NO_ANALYSES = ("window", "demo", "info", "screenshot")
COMMANDS = (*_NO_ANALYSES, *command_names())


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        if cmd_name not in _NO_ANALYSES:
            from viewer.cli.commands import command_named

            return command_named(cmd_name)
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        commands = [command for name in COMMANDS if (command := self.get_command(ctx, name))]
        for section in Section:
            listed = [command for command in commands if section_of(command) is section]
            with formatter.section(section.value):
                formatter.write_dl([(str(x.name), x.get_short_help_str(200)) for x in listed])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (*COMMANDS, "-h", "--help", "--version"):
            _refuse_misspelt_command(args)
            args = ["window", *args]
        _warn_of_repeats(self, ctx, args)
        return super().parse_args(ctx, args)


def _refuse_misspelt_command(args: list[str]) -> None:
    """A first word that is neither a command nor a file would be taken for a file to open."""
    if not args or args[0].startswith("-") or os.path.lexists(args[0]):
        return
    if near := difflib.get_close_matches(args[0].lower(), COMMANDS, 1):
        raise click.UsageError(
            f"{args[0]} is not a command, and no such file exists; did you mean "
            f"`surfscope {near[0]}`?"
        )


def _warn_of_repeats(command: click.Command | None, ctx: click.Context, args: list[str]) -> None:
    """click keeps the last value of an option that is given twice, and says nothing."""
    while isinstance(command, click.Group) and args:
        command, args = command.get_command(ctx, args[0]), args[1:]
    if command is None:
        return
    # With this, a mistake in the arguments is left for the real parse to report.
    lenient = click.Context(command, ctx, resilient_parsing=True)
    values, _, order = command.make_parser(lenient).parse_args(list(args))
    for option, times in Counter(order).items():
        if (
            times > 1
            and isinstance(option, click.Option)
            and not (option.multiple or option.is_flag)
        ):
            warn_of_repeat(option.opts[-1], times, values[str(option.name)])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="surfscope")
def cli() -> None:
    """See what preprocessing does to high-resolution fMRI on the cortical surface.

    Without a command, `surfscope [FILES] [OPTIONS]` opens the window.
    """


def run(args: Sequence[str]) -> int:
    """Run a command line and return its exit status."""
    try:
        with held_warnings():
            return int(cli.main(list(args), "surfscope", standalone_mode=False) or 0)
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", 130)
    except click.ClickException as error:
        return _fail(error.format_message())
    except InputError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("out of memory; refine less, or restrict the work to a label")
    except OSError as error:
        *_, (frame, _) = walk_tb(error.__traceback__)
        if frame.f_code is not click.echo.__code__:
            raise
        return _fail(f"the output cannot be written: {error.strerror or error}")


def _fail(message: str, status: int = 2) -> int:
    with suppress(OSError):
        click.echo(f"surfscope: {' '.join(message.splitlines())}", err=True)
    return status


def main() -> NoReturn:
    """The program's entry point."""
    # A plain kill then unwinds as Ctrl-C does, and half-written files are removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Start-up makes a million objects that live to the end; collecting among them is wasted.
    gc.set_threshold(100_000)
    escape_unprintable()
    try:
        fit_to_limits()
    except InputError as error:
        sys.exit(_fail(str(error)))
    status = run(sys.argv[1:])
    drop_unwritable_output()
    gc.freeze()
    sys.exit(status)

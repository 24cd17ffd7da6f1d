"""The application that commands join, the options that they share, and how failures reach the user."""

import datetime
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from jobs.cli.output import OutputFormat, fail
from ledger.problems import Refused

DEFAULT_DB = "tomnext.db"


class _Commands(TyperGroup):
    """Turns the failures that are not faults of the program into a message and status 1."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except Refused as refusal:  # Which includes every failure of the database.
            for problem in refusal.problems:
                fail(str(problem))
        except KeyboardInterrupt:
            fail("interrupted; whatever was not yet committed has been rolled back")
        except UnicodeEncodeError as error:
            fail(
                f"{error.object[error.start : error.end]!a} cannot be written as {error.encoding}; use UTF-8 throughout"
            )
        except BrokenPipeError:
            raise
        except OSError as error:
            fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        raise typer.Exit(1)

    def list_commands(self, ctx: Any) -> list[str]:
        for command in self.commands.values():  # Or the list of commands would cut their summaries short.
            command.short_help = command.short_help or (command.help or "").partition("\n")[0]
        return sorted(self.commands)


app = typer.Typer(
    cls=_Commands,
    help="A trade ledger in SQL, and the end-of-day batch that values it. To see it work: tomnext demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)


def group(name: str, summary: str) -> typer.Typer:
    """A command with commands of its own, such as `market load`."""
    commands = typer.Typer(help=summary, no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(commands, name=name)
    return commands


market = group("market", "Quotes and fixings.")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tomnext {version('tomnext')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def parse_date(text: str | datetime.date) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(text))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date; write it as YYYY-MM-DD") from None


def date_option(name: str, summary: str) -> Any:
    """For example `first: Annotated[date | None, date_option("--from", "The first date.")] = None`."""
    return typer.Option(name, parser=parse_date, metavar="YYYY-MM-DD", help=summary)


# A command declares `db: Db = DEFAULT_DB, user: User = None, format: Format = OutputFormat.TABLE`.
Db = Annotated[str, typer.Option("--db", envvar="TOMNEXT_DB", metavar="PATH|URL", help="A SQLite path or a URL.")]
User = Annotated[
    str | None,
    typer.Option("--user", envvar="TOMNEXT_USER", metavar="NAME", help="Who is acting; by default the login name."),
]
Format = Annotated[OutputFormat, typer.Option("--format", help="How to write the result.")]
Date = Annotated[datetime.date, date_option("--date", "The business date.")]
OptionalDate = Annotated[datetime.date | None, date_option("--date", "The business date.")]

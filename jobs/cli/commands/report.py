"""`tomnext report`."""

from typing import Annotated

import typer

from jobs.cli.app import DEFAULT_DB, Db, Format, OptionalDate, app
from jobs.cli.output import OutputFormat, show, show_frame


@app.command()
def report(
    name: Annotated[
        str, typer.Argument(help="Such as pnl, ladder, exposures, greeks or var; `list` names all.")
    ] = "summary",
    day: OptionalDate = None,
    book: Annotated[str | None, typer.Option(metavar="NAME", help="Only this book.")] = None,
    run_id: Annotated[int | None, typer.Option("--run", metavar="ID", help="A run, even a superseded one.")] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="SEQ|TIMESTAMP", help="For positions and trades: as then known.")
    ] = None,
    against: Annotated[int | None, typer.Option(metavar="ID", help="For changes: the run to compare with.")] = None,
    by: Annotated[str | None, typer.Option(metavar="WHAT", help="For ladder: tenor or date.")] = None,
    db: Db = DEFAULT_DB,
    format: Format = OutputFormat.TABLE,
) -> None:
    """Show a result of the latest close, or of another date's."""
    from jobs.reports import catalogue
    from ledger.database import open_ledger

    if name == "list":
        show(["report", "shows"], [(key, found.summary) for key, found in catalogue.catalogue().items()], format)
        return
    for_reading = format == OutputFormat.TABLE
    with open_ledger(db) as ledger, ledger.snapshot() as connection:
        sections = catalogue.build(
            name, catalogue.Asked(connection, day, run_id, book, as_of, against, by, for_reading)
        )
    for section in sections if for_reading else sections[:1]:
        show_frame(section.frame, format, section.title, section.decimals)

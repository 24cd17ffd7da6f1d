"""The `tomnext` command. Each module in `commands` adds its own commands to `app`."""

import importlib
import pkgutil
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its status."""
    from jobs.cli import commands
    from jobs.cli.app import app

    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    app(args=arguments, prog_name="tomnext")

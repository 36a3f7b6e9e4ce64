"""The `parsiac` command."""

from parsiac.cli.commands import main

__all__ = ["main"]

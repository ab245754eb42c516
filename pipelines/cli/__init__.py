"""The command line."""

from lustrum.pipelines.cli.commands import main

__all__ = ["main"]

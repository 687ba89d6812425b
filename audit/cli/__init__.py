"""The `privmatch` command: one module for each of its commands."""

from audit.cli.app import main

__all__ = ["main"]

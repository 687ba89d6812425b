"""The `privmatch` command: one module for each of its commands."""

from privmatch.audit.cli.app import main

__all__ = ["main"]

"""The command line: one module a command, each importing heavy libraries only when it runs."""

from wearsched.cli.app import main

__all__ = ["main"]

"""Runs the command line for ``python -m wearsched``."""

from wearsched.cli import main

if __name__ == "__main__":
    main()

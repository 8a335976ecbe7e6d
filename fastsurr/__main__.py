"""`python -m fastsurr` is the `fastsurr` command."""

from fastsurr.cli import main

if __name__ == "__main__":
    raise SystemExit(main())

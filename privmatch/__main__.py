"""`python -m privmatch` is `privmatch`."""

from privmatch.audit.cli import main

if __name__ == "__main__":
    raise SystemExit(main())

"""The `release` check: run `privmatch match` itself, and watch. Start reading at `check`."""

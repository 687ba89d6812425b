"""Search a user's inputs and noise for the replay that loses most. Start at `search`."""

"""Who wants what, and how much of it there is."""

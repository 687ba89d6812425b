"""A user's own allocator: `adapters` fits it to the checks, and `joint` tests privacy."""

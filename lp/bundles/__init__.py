"""The certified optimum of a market of gross substitutes valuations."""

"""The statements of the paper, by subject."""

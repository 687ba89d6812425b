"""What the audit knows about `raffle`."""

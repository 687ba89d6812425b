"""The ascending auctions of the paper, on one counter and one billboard."""

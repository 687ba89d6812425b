"""What the privacy checks know about the ascending auctions."""

"""The `incentives` check: what a bidder gains by misreporting. Start reading at `check`."""

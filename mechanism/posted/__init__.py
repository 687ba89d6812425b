"""Posted prices: our own mechanism, for supplies in the hundreds. It is not in the paper."""

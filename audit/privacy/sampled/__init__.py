"""Audit any Python function from its outputs alone. Start reading at `auditor`."""

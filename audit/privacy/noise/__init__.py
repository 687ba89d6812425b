"""Test that the noise has its stated law. Start reading at `check`."""

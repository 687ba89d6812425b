"""Slow transcriptions that read like the paper, to test the compiled kernels against."""

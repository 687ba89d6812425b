"""Replay the shipped mechanisms on their worst cases. Start reading at `check`."""

"""Replay a run on a neighbouring market, for its exact privacy loss. Start reading at `check`."""

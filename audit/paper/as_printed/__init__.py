"""The algorithms as the paper prints them: overrides that undo the transcriptions' repairs."""

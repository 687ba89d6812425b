"""What the privacy checks know about `posted`."""

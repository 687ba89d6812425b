"""A witness is a saved case that shows a finding. `file` opens one, and `replay` runs any kind."""

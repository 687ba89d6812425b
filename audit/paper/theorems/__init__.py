"""A verdict on each statement of the paper, from running it. Running is evidence, not proof."""

"""Replay: run the code on one input, and make its neighbour repeat the same noisy values.

The files here serve every replay. `transcript` compares two runs, and `accountant` adds up what
their noise calls spend. `following` finds the noise in anyone's code, `search` chooses the inputs
and the noise for it, and `shipped` has the worst cases of our own mechanisms.
"""

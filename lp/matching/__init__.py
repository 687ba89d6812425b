"""The exact optimum of a market, with prices that prove it.

The dual has one variable for each good, so `cooling` finds nearly optimal prices cheaply. At those
prices most bidders' choices are plain, and `margin` hands only the rest to PuLP. Where goods are
many, `many_goods` is tried first. None of that is trusted: `certificate` alone decides whether the
answer is optimal.
"""

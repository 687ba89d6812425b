"""Candidates for the optimum where goods are many, in memory that follows the bids.

With many goods, the program over the marginal bidders is large too, and stating it to PuLP takes
longer than solving it as a flow. So `auction` finds nearly optimal prices, `shortlist` keeps each
bidder's best few goods at those prices, and `paths` solves that small graph exactly. `search`
repeats the last two until no bidder prefers a good that is off her list.
"""

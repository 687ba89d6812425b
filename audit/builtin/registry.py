"""The mechanisms that ship. This imports none of them, so that `--help` stays quick."""

PROFILES = {
    "pmatch": "auction.profile:PMatchProfile",
    "pmatch-multiplicative": "auction.profile:CountBidsProfile",
    "palloc": "auction.profile:PAllocProfile",
    "posted": "posted.profile:PostedProfile",
}
"""Each name on the command line, and its `Profile` in this folder."""

MATCH_DEFAULT = "posted"
"""It needs by far the least supply."""

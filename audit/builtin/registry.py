"""The mechanisms that ship. This imports none of them, so that `--help` stays quick."""

PROFILES = {
    "pmatch": "auction.profile:PMatchProfile",
    "pmatch-multiplicative": "auction.profile:CountBidsProfile",
    "palloc": "auction.profile:PAllocProfile",
    "posted": "posted.profile:PostedProfile",
    "raffle": "raffle.profile:RaffleProfile",
}
"""Each name on the command line, and its `Profile` in this folder."""

MATCH_DEFAULT = "posted"
"""It leaves no bidder out by lot, and needs far less supply than the auctions."""

FLOORED_BY_NAME_ONLY = ("raffle",)
"""An audit of all our mechanisms leaves these out if it has a floor on welfare that was set without
them: `--min-ratio`, or a `--baseline` that lacks them. They would turn sound CI jobs red."""

"""What the runs found in the printed paper. One error can show in several statements."""

from dataclasses import dataclass
from enum import StrEnum


class ErratumKind(StrEnum):
    """From the most serious to the least."""

    FALSE = "false as stated"
    CONSTANT = "a constant or off by one"
    SLIP = "a slip in pseudocode"
    PROOF_STEP = "a proof step fails"
    NO_ERROR = "not an error"
    """Only an unkind reading goes wrong. It is kept as a warning to implementers."""


@dataclass(frozen=True)
class Erratum:
    id: str
    kind: ErratumKind
    note: str
    """The repair, or why none is needed."""


_FALSE, _CONSTANT, _SLIP, _STEP, _NO_ERROR = ErratumKind

SOME_BETA = Erratum("some-beta", _FALSE, "it needs β < 1, so that no priced good goes unsold")
EARLY_HALT = Erratum(
    "early-halt", _FALSE, "PAlloc must halt on a share of the bidders, not of the copies"
)

MISSING_LEVEL = Erratum(
    "missing-level", _CONSTANT, "the counter's noise must cover ⌊log₂ T⌋ + 1 levels, not log T"
)
OWN_BID = Erratum("own-bid", _CONSTANT, "one more copy can go unsold than the printed limit")
LEAST_SUPPLY = Erratum("least-supply", _CONSTANT, "the supply must also be at least 3")
PRICE_ABOVE_ONE = Erratum("price-above-one", _CONSTANT, "a price that passes 1 is reported as 1")
EXPLICIT_BETA = Erratum("explicit-beta", _CONSTANT, "the explicit β needs 128√2 and 8n")
WHOLE_ROUNDS = Erratum("whole-rounds", _CONSTANT, "the number of rounds T must be rounded up")

NODE_INDEX = Erratum("node-index", _SLIP, "the counter must store its noisy sum at index i, not j")
FALLING_COUNT = Erratum("falling-count", _SLIP, "the counter must publish its running maximum")
LAGGING_PRICE = Erratum(
    "lagging-price", _SLIP, "a price must rise until it catches up with the count"
)
SHUT_OUT = Erratum("shut-out", _SLIP, "an outbid bidder bids again, as the prose says")
STALE_COPIES = Erratum("stale-copies", _SLIP, "outbid copies are dropped after every round")
SHARED_COUNT = Erratum("shared-count", _SLIP, "the saved count needs an index for the bidder")
BID_ON_TIE = Erratum("bid-on-tie", _SLIP, "a bidder bids only for a better bundle")

MATCHING_SENSITIVITY = Erratum(
    "matching-sensitivity", _STEP, "the counts need noise for 2T + 1 bits on every level"
)
BUNDLE_SENSITIVITY = Erratum(
    "bundle-sensitivity", _STEP, "3T bits can move, or 2T + 1 if copies are dropped first"
)
PRICES_ALONE = Erratum("prices-alone", _STEP, "the billboard must hold the noisy counts")
HALTING_PREMISE = Erratum("halting-premise", _STEP, "the lemma on halting needs a larger market")
UNEQUAL_SUPPLIES = Erratum("unequal-supplies", _STEP, "each good must offer its own s − m")
REJECTIONS = Erratum("rejections", _STEP, "a round rejects up to (4E + 1)N + Q bidders")
FIXED_DATABASE = Erratum("fixed-database", _STEP, "the database must be drawn uniformly")
PRICE_GUESS = Erratum("price-guess", _STEP, "the guess needs a coin unless just one good is dear")

OUTSIDE_OPTION = Erratum("outside-option", _NO_ERROR, "the paper counts ⊥ as a good")
KNOWN_OPTIMUM = Erratum("known-optimum", _NO_ERROR, "the paper assumes that OPT is known")
TIE_BREAK = Erratum("tie-break", _NO_ERROR, "the paper never proposes a tie-break on true loads")
IDENTICAL_GOODS = Erratum(
    "identical-goods", _NO_ERROR, "the bundles that hold neither copy are plainly meant"
)

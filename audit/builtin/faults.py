"""The planted faults by name. Each keeps the name of the mechanism that it spoils."""

from privmatch.audit.builtin.auction import noise_faults as noise
from privmatch.audit.builtin.auction import true_data_faults as true_data
from privmatch.audit.builtin.lookup import MECHANISMS
from privmatch.audit.builtin.posted import faults as posted
from privmatch.mechanism.auction.multiplicative import PMatchMultiplicative
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism

_COUNT_BIDS = MECHANISMS[PMatchMultiplicative.name]
assert isinstance(_COUNT_BIDS, PMatchMultiplicative)

FAULTS: dict[str, AnyMechanism] = {
    "halved-noise": noise.HalvedNoise(),
    "short-tree": noise.ShortTree(),
    "removal-sensitivity": noise.RemovalSensitivity(),
    "shared-noise": noise.SharedNoise(),
    "rare-noiseless-run": noise.RareNoiselessRun(),
    "halt-on-true-count": true_data.HaltOnTrueCount(),
    "evict-on-true-load": true_data.EvictOnTrueLoad(),
    "tie-break-on-true-loads": true_data.TieBreakOnTrueLoads(),
    "scaled-by-maximum": true_data.ScaledByMaximum(),
    "true-optimum": true_data.TrueOptimum(_COUNT_BIDS.optimum),
    "no-threshold-noise": posted.NoThresholdNoise(),
    "shared-threshold": posted.SharedThreshold(),
    "close-on-true-load": posted.CloseOnTrueLoad(),
    "budget-spent-twice": posted.BudgetSpentTwice(),
    "prices-from-true-demand": posted.PricesFromTrueDemand(),
}


def fault_named(name: str) -> AnyMechanism:
    if name not in FAULTS:
        raise InputError(f"--fault is {name!r}; choose from {', '.join(FAULTS)}")
    return FAULTS[name]

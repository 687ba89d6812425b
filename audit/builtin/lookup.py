"""Find mechanisms, planted faults and profiles in the registry."""

from pkgutil import resolve_name

from privmatch.audit.allocators.adapters import UserAllocator, UserProfile
from privmatch.audit.builtin.registry import MATCH_DEFAULT, PROFILES
from privmatch.audit.privacy.family import Family
from privmatch.audit.profile import Profile
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism, can_be_truthful
from privmatch.mechanism.markets.market import AnyMarket

_PROFILES = [resolve_name(f"{__package__}.{place}")() for place in PROFILES.values()]
_BY_CLASS = {type(each.mechanism): type(each) for each in _PROFILES}
_BY_CLASS[UserAllocator] = UserProfile
MECHANISMS: dict[str, AnyMechanism] = {each.mechanism.name: each.mechanism for each in _PROFILES}
FAULTS: dict[str, AnyMechanism] = {name: f for each in _PROFILES for name, f in each.faults.items()}
BILLBOARDS = [each.billboard for each in _PROFILES]


def profile_of(mechanism: AnyMechanism) -> Profile:
    """A subclass of one of ours is held to that one's proof and promises."""
    known = (_BY_CLASS[base] for base in type(mechanism).__mro__ if base in _BY_CLASS)
    profile: Profile = next(known, Profile)(mechanism)
    return profile


def family_of(mechanism: AnyMechanism) -> Family:
    """For a check that follows a privacy proof."""
    family = profile_of(mechanism).family
    if family is None:
        raise InputError(f"{mechanism.name} has no proof that this check can follow; use another")
    return family


def mechanism_named(name: str) -> AnyMechanism:
    if name not in MECHANISMS:
        raise InputError(f"--mechanism is {name!r}; choose from {', '.join(MECHANISMS)}")
    return MECHANISMS[name]


def fault_named(name: str) -> AnyMechanism:
    if name not in FAULTS:
        raise InputError(f"--fault is {name!r}; choose from {', '.join(FAULTS)}")
    return FAULTS[name]


def mechanisms_for(market: AnyMarket, truthful: bool = False) -> list[AnyMechanism]:
    """Those that serve this kind of market, and if asked, can do so truthfully."""
    serving = [each.mechanism for each in _PROFILES if each.serves(market)]
    return [each for each in serving if can_be_truthful(each) or not truthful]


def default_mechanism(market: AnyMarket, truthful: bool = False) -> AnyMechanism:
    preferred, serving = MECHANISMS[MATCH_DEFAULT], mechanisms_for(market, truthful)
    return preferred if preferred in serving else serving[0]

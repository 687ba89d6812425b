"""The label and the unit of every key in a finding's `measured`."""

from typing import NamedTuple


class Label(NamedTuple):
    words: str
    unit: str = ""


PERCENT = "%"
SHOWN_ELSEWHERE = Label("")
"""For what the finding's own summary, tables, charts or witness hold."""

_OF_OPTIMUM, _VALUE = "of the optimum", "in value, where 1 is the best for one good"

_PRIVACY = {
    **{
        f"{key}_{figure}": Label(words.format(symbol))
        for key, symbol in {"epsilon": "ε", "mu": "μ", "rho": "ρ"}.items()
        for figure, words in {
            "claimed": "Claimed {}",
            "lower": "Sampled lower bound on {}",
            "largest": "Largest {} that these runs could show",
            "witnessed": "Witnessed {}",
        }.items()
    },
    "epsilon_proven": Label("Proven upper bound on ε"),
    "epsilon": Label("ε"),
    "delta": Label("Claimed δ"),
    "delta_witnessed": Label("δ that the noise needs"),
    "delta_tested": Label("δ was large enough to test"),
    "confidence": Label("Confidence", PERCENT),
    "runs": Label("Runs"),
    "runs_needed": Label("Catching half the noise would take", "runs"),
    "transcripts": Label("Replayed", "runs"),
    "market": Label("Market"),
    "supply": Label("Its supply", "copies, good by good"),
    "relation": Label("Neighbours"),
    "domain": Label("Inputs"),
    "pairs_tried": Label("Tried", "pairs of inputs"),
    "pairs_refused": Label("The code raised on both of", "pairs of inputs"),
    "hidden_row": Label("Row that differs, counted from 0"),
    "event": Label("The event that was counted"),
    "likelier_on": Label("It is likelier on the"),
    "hits": Label("Its count on the market, and on the neighbour", "runs"),
    "compiled_loop": Label("The runs went through the fast loop"),
    "shortfall_caught": Label("Smallest lack of noise likely to be caught", PERCENT),
    "rarest_leak_caught": Label("Rarest give-away likely to be caught", "of the runs"),
    "stopped": Label("Why it stopped early"),
    "breach": Label("What the noise does not cover"),
    "unfollowed": Label("What the replay could not follow"),
    "draws": Label("Noise that was checked", "values"),
    "tests": Label("Made", "statistical tests"),
    "p_value": Label("Their p-value, corrected for their number"),
    "releases": Label("Runs of the match command", "releases"),
    "rows": Label("Checked in its files", "rows"),
    "faults": Label("Planted", "faults"),
    "caught": Label("Caught", "faults"),
    "escaped": Label("Faults that escaped"),
    "controls_flagged": Label("Sound mechanisms that were flagged"),
}
_MARKET = {
    "trials": Label("Judged on", "runs"),
    "overflows": Label("A good overflowed in", "runs"),
    "gamma": Label("Chance allowed for a broken promise (γ)"),
    "overflow_rate_upper_95": Label("Rate of overflow that these runs leave open at 95%", PERCENT),
    "overflow_bound": Label("Proven upper bound on the chance of an overflow"),
    "largest_excess": Label("Largest load less supply; below 0 is room to spare", "copies"),
    "reserve": Label("Held back against noise (the reserve)", "copies of each good"),
    "small_markets": Label("Also tried, with chosen noise", "small markets"),
    "small_markets_broken": Label("Of those, the promise broke on", "small markets"),
    "worst_market_trials": Label("Also tried where all want the same goods", "runs"),
    "worst_market_overflows": Label("Of those, a good overflowed in", "runs"),
    "conflicts": Label("Pairs that must not be assigned", "conflicts"),
    "conflicts_assigned": Label("Of those, assigned", "conflicts"),
    "optimum": Label("The most welfare possible (the optimum)", _VALUE),
    "welfare": Label("Welfare", _VALUE),
    "duality_gap": Label("The optimum is certified to within", "in value"),
    "ratio": Label("Median welfare", _OF_OPTIMUM),
    "worst_ratio": Label("Least welfare", _OF_OPTIMUM),
    "ratios": Label("Welfare in each run", _OF_OPTIMUM),
    "min_ratio": Label("The floor that it must reach", _OF_OPTIMUM),
    "guarantee_tested": Label("A theorem's guarantee was tested"),
    "guaranteed_ratio": Label("That guarantee", _OF_OPTIMUM),
    "trials_below_guarantee": Label("It was missed in", "runs"),
    "unmet_premises": Label("The theorem's premises that do not hold here"),
    "lottery_ratio": Label("A lottery that ignores values gets", _OF_OPTIMUM),
    "serial_dictatorship_ratio": Label("Choosing in turn, with no privacy, gets", _OF_OPTIMUM),
    "shares_on_offer": Label("Share of the copies on offer, at standard sizes"),
    "supply_needed": Label("To allocate anything it needs", "copies of each good"),
    "epsilon_needed": Label("Or an ε of"),
    "baseline_ratio": Label("Median welfare in the baseline", _OF_OPTIMUM),
    "baseline_fresh_trials": Label("Compared with the baseline on", "fresh runs"),
    "baseline_error_rate": Label("Chance that unchanged code fails that comparison"),
    "alpha": Label("Regret: the gain from choosing again (α)", "in value"),
    "beta": Label("Most left unsold of a good that has a price (β)", "copies"),
    "rho": Label("Bidders left unsatisfied (ρ)", PERCENT),
    "alpha_promised": Label("α that is allowed", "in value"),
    "beta_promised": Label("β that is allowed", "copies"),
    "rho_promised": Label("ρ that is allowed", PERCENT),
    "rounds_needed": Label("The proof of ρ needs", "rounds"),
    "broken": Label("A promise broke in", "runs"),
    "decoded": Label("Worked out from the billboard", "outcomes"),
    "mismatches": Label("Of those, unlike the allocation", "outcomes"),
    "gain": Label("Mean gain of the best lie", _VALUE),
    "gain_lower": Label("Lower confidence bound on that gain", "in value"),
    "largest_gain_in_a_run": Label("Its largest gain in one run", "in value"),
    "claimed_truthful": Label("It is claimed that no lie gains"),
    "lies": Label("Tried", "lies"),
    "lies_that_mattered": Label("Of those, the liar's goods changed under", "lies"),
}
_PAPER = {
    "claim": Label("The statement, as repaired"),
    "method": Label("How it was tested"),
    "cases": Label("Judged on", "cases"),
    "smallest_margin": Label("Smallest margin"),
    "margin_unit": Label("That margin is in"),
    "other_margins": Label("Smallest margins in other units"),
    "as_printed": Label("As printed"),
    "kind": Label("Its most serious error"),
    "error_rate": Label("Chance that sound code fails this check"),
    "epsilons": Label("ε at which the premises were met"),
    "false_neighbours_rejected": Label("The check rejects these false variants"),
    "least_loss_under_joint_privacy": Label(
        "Least loss under joint privacy", "in value, for each bidder"
    ),
    "gadgets_needed": Label("The proof needs", "copies of its small market"),
    "least_share_of_epsilon_sampled": Label("Least sampled bound", "of the true ε"),
    "saved": Label("The witness holds", "counterexamples"),
    "shown_again": Label("Of those, shown again", "counterexamples"),
    "identical": Label("With the same input and figures", "counterexamples"),
    "proof": Label("Weights that prove it infeasible"),
    "primal": Label("Value of the program"),
    "dual": Label("Value of its dual"),
    "supplies": Label("Supplies that were tried", "copies"),
    "goods": Label("The markets have", "goods"),
    "supply_that_halves_loss": Label("Copies of each good at which the loss has halved"),
    "guarantee_from_supply": Label("Theorem 3.5 promises something from", "copies of each good"),
    "theta": Label("Least error of a guess at a private bit (θ)", PERCENT),
    "theta_at_gamma": Label("The same, if the guess may fail with chance γ", PERCENT),
    "randomised_response_error": Label("Error of randomised response", PERCENT),
    "least_error": Label("Error of the best private mechanism", PERCENT),
    "bits": Label("Hidden", "secret bits"),
    "bound": Label("Most that privacy lets the attack guess right", PERCENT),
    "optimum_reconstructed": Label("Guessed right from an optimum, with no privacy", PERCENT),
    "untested": Label("Mechanisms that this attack does not test"),
    "allocations": Label("Tried", "allocations"),
    "covered_by_slack": Label("Covered only by the program's slack", "allocations"),
    "undominated": Label("Not covered by the program", "allocations"),
    "spy_value": Label("Best value for the spies (η)"),
    "loss_times_supply_plus_one": Label("Loss that it forces, times (supply + 1)"),
}
_ELSEWHERE = """
    budget caught_by caveat counts errata exact_laws excess_by_good families improvements
    least_loss linear_bound markets pair pair_shown paper_bound prices reconstructed
    reconstructed_without_noise scales seed shares_of_the_optimum simulated_loss stand_in
"""
_BY_KEY = _PRIVACY | _MARKET | _PAPER | dict.fromkeys(_ELSEWHERE.split(), SHOWN_ELSEWHERE)
_BY_CHECK_AND_KEY = {
    ("incentives", "markets"): Label("The lies were tried on"),
    ("supply-curve", "faults"): Label("Where the curves are not as claimed"),
    ("theorems", "broken"): Label("It broke in", "cases"),
}


def label_of(check: str, key: str) -> Label | None:
    return _BY_CHECK_AND_KEY.get((check, key), _BY_KEY.get(key))

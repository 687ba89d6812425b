import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from privmatch import Market, Parameters, Raffle, Selection, generate_market, run_audit
from privmatch.audit.builtin.lookup import FAULTS
from privmatch.audit.builtin.raffle import expected_loss, law
from privmatch.audit.builtin.raffle.family import RaffleFamily
from privmatch.audit.paper.lower_bounds import no_overflow
from privmatch.audit.privacy.exact.shipped.check import check_exact
from privmatch.audit.privacy.exact.shipped.streams import Draw
from privmatch.audit.privacy.family import BrokenPremiseError
from privmatch.audit.privacy.noise.check import check_noise
from privmatch.audit.privacy.sampled.likelihood import check_sampled
from privmatch.audit.release.check import check_release
from privmatch.lp.bounds.least_loss import Budget, least_loss
from privmatch.lp.bounds.one_good import least_unserved
from privmatch.lp.bounds.tiny_markets import tiny_markets
from privmatch.mechanism.markets.market import PublicFacts
from privmatch.mechanism.noise import TICKETS, UNIFORM, SecureNoise, SeededNoise
from privmatch.mechanism.raffle import sale
from privmatch.mechanism.raffle.raffle import wait_stream
from privmatch.mechanism.release import allocation_file

MARKET = generate_market("correlated", 600, 4, supply=12)


def audit(mechanism, check, market=MARKET, **parameters):
    report = run_audit(market, [mechanism], Parameters(**parameters), Selection(checks=[check]))
    return report.findings[0]


def with_constants(**constants):
    class Changed(Raffle):
        def calibrate(self, public, parameters):
            sound = super().calibrate(public, parameters)
            return replace(sound, **{name: change(sound) for name, change in constants.items()})

    return Changed()


@pytest.mark.parametrize("epsilon", [1e-3, 1, 8])
def test_the_replay_the_exact_law_and_the_proof_all_reach_epsilon(epsilon):
    found = check_exact(Raffle(), MARKET, Parameters(epsilon=epsilon), seed=0)
    laws = [each["epsilon"] for each in found.measured["exact_laws"]]
    assert (found.verdict, len(laws)) == ("pass", 4)
    for figure in (found.measured["epsilon_witnessed"], found.measured["epsilon_proven"], *laws):
        assert figure == pytest.approx(epsilon, rel=1e-6)


def test_the_law_is_a_law_and_its_worst_ratio_is_2_at_the_textbook_constants():
    raffle = with_constants(
        winning_tickets=lambda _: round(TICKETS / 5), steepness=lambda _: math.log(4)
    )
    family = law.FAMILIES[0]
    assert law.exact_law(raffle, family, Parameters(), None).epsilon == pytest.approx(math.log(2))
    market = family.market(family.types)
    runs = law.outcomes(raffle, market, raffle.calibrate(market.public, Parameters()))
    assert sum(chance for chance, _ in runs) == pytest.approx(1)


@pytest.mark.parametrize(
    "name",
    ["draw-from-public-coin", "draw-favours-the-keen", "test-skipped-after-sale", "shared-waits"],
)
def test_the_exact_law_alone_catches_a_fault(name):
    found = law.exact_law(FAULTS[name], law.FAMILIES[1], Parameters(), None)
    assert abs(found.epsilon - found.formula) > 0.01


@pytest.mark.parametrize("name", ["test-skipped-after-sale", "bundle-as-one-good"])
def test_a_wrong_law_fails_the_check_though_the_replay_passed(monkeypatch, name):
    laws = RaffleFamily(FAULTS[name]).exact_laws(Parameters(), None)
    monkeypatch.setattr(RaffleFamily, "exact_laws", lambda *_: laws)
    found = check_exact(Raffle(), None, Parameters(), seed=0)
    assert found.verdict == "fail"
    assert found.summary.startswith("Over all the noise")


@pytest.mark.parametrize(
    ("raffle", "verdict"),
    [
        (Raffle(), "pass"),
        (with_constants(steepness=lambda sound: 1.3 * sound.steepness), "fail"),
        (with_constants(winning_tickets=lambda sound: int(1.1 * sound.winning_tickets)), "fail"),
    ],
)
def test_sampling_nears_epsilon_and_sees_constants_that_are_a_little_off(raffle, verdict):
    found = check_sampled(raffle, Parameters(), runs=200_000, error_rate=1e-4, seed=0)
    assert (found.verdict, found.measured["compiled_loop"]) == (verdict, True)
    assert found.measured["epsilon_lower"] >= 0.8
    assert check_exact(raffle, None, Parameters(), seed=0).verdict == verdict


@pytest.mark.parametrize(
    ("raffle", "words"),
    [
        (FAULTS["test-skipped-after-sale"], "overflowed"),
        (with_constants(capacity=lambda sound: tuple(c + 1 for c in sound.capacity)), "overflowed"),
        (
            with_constants(capacity=lambda c: tuple(map(max, c.capacity, c.public.supply))),
            "bundles of 3",
        ),
    ],
)
def test_an_overflow_fails_feasibility_whatever_gamma_is(raffle, words):
    found = audit(raffle, "feasibility", gamma=0.5)
    assert (found.verdict, found.measured["gamma"]) == ("fail", 0)
    assert words in found.summary


def test_one_overflow_in_twenty_trials_is_enough():
    class Once(Raffle):
        runs = 0

        def run(self, market, calibration, coins, noise):
            outcome = super().run(market, calibration, coins, noise)
            Once.runs += 1
            if Once.runs == 7:
                outcome.allocation[:] = 0
            return outcome

    found = audit(Once(), "feasibility", gamma=0.5)
    assert (found.verdict, found.measured["overflows"], found.measured["trials"]) == ("fail", 1, 20)


@pytest.mark.parametrize(
    ("lets_in", "check"),
    [
        (lambda table, state, offer: offer.round >= 3, "privacy-exact"),
        (lambda table, state, offer: ~table.is_ranked[state.row_of], "billboard"),
    ],
)
def test_a_sale_that_serves_the_uninvited_is_caught(monkeypatch, lets_in, check):
    take_turns = sale.take_turns

    def faulty(table, state, offer, first, stop):
        state.invited[:] |= lets_in(table, state, offer)
        take_turns(table, state, offer, first, stop)

    monkeypatch.setattr(sale, "take_turns", faulty)
    assert audit(Raffle(), check).verdict == "fail"


def test_tickets_that_are_not_uniform_fail_noise():
    class Short(SecureNoise):
        def draw(self, stream, scale, shape):
            return super().draw(stream, scale, shape) // (2 if scale == UNIFORM else 1)

    found = check_noise(Raffle(), Parameters(), runs=300, error_rate=1e-6, seed=0, secure=Short)
    assert found.verdict == "fail"


def test_release_fails_tickets_from_numpy(monkeypatch):
    draw = SecureNoise.draw

    def from_numpy(self, stream, scale, shape):
        if scale == UNIFORM:
            return SeededNoise(0)._rng.integers(TICKETS, size=shape)
        return draw(self, stream, scale, shape)

    monkeypatch.setattr(SecureNoise, "draw", from_numpy)
    found = check_release(Raffle(), 100, Parameters(), seed=0)
    assert (found.verdict, "os.urandom" in found.summary) == ("fail", True)


def test_release_fails_a_draw_in_the_wrong_row_or_in_a_public_file(monkeypatch):
    write = allocation_file.allocation_csv

    def reversed_draws(market, positions, allocation, invited):
        return write(market, positions, allocation, invited[::-1])

    with monkeypatch.context() as patch:
        patch.setattr(allocation_file, "allocation_csv", reversed_draws)
        assert "should be" in check_release(Raffle(), 100, Parameters(), seed=0).summary

    from privmatch.audit.cli import match

    def with_a_count(out, files, private):
        table = b"".join(files["allocation.csv"])
        counted = {"allocation.csv": table, "invited.txt": b"%d" % table.count(b",yes")}
        together(out, files | counted, private=private)

    together = match.write_together
    monkeypatch.setattr(match, "write_together", with_a_count)
    found = check_release(Raffle(), 100, Parameters(), seed=0)
    assert found.verdict == "fail"
    assert "invited.txt depends on the draw" in found.summary


def test_a_raffle_that_serves_nobody_fails_welfare_unless_chance_explains_it():
    class Idle(Raffle):
        def _invite(self, *given):
            return super()._invite(*given) & False

    assert audit(Idle(), "welfare").verdict == "fail"
    tiny = generate_market("uniform", 3, 2, supply=1)
    assert audit(Raffle(), "welfare", tiny, epsilon=1e-3).verdict == "inconclusive"


@pytest.mark.parametrize("gamma", [0, 0.05])
@pytest.mark.parametrize(("bidders", "supply"), [(2, 1), (3, 1), (3, 2)])
def test_the_program_by_symmetry_is_the_whole_one(bidders, supply, gamma):
    budget = Budget.of(1, gamma=gamma)
    whole = least_loss(tiny_markets([[(0,), (1,)]] * bidders, supply), budget)
    assert least_unserved(bidders, supply, budget) == bidders * whole > 0


@pytest.mark.parametrize(("bidders", "supply"), [(2, 1), (3, 2), (2, 2)])
def test_the_recursion_for_one_good_gives_the_loss_of_the_code(bidders, supply):
    calibration = Raffle().calibrate(PublicFacts(bidders, ("1",), (supply,)), Parameters())
    ran = expected_loss.worst_loss(Raffle(), [(0,), (1,)], bidders, supply, Parameters())
    assert expected_loss.worst_loss_on_one_good(calibration) == pytest.approx(ran)


def test_raffle_stays_above_the_limit_and_one_with_no_privacy_does_not(monkeypatch):
    found = no_overflow.check_no_overflow(Parameters(), quick=True)
    assert found.verdict == "pass"
    for each in found.measured["families"]:
        assert each["least_loss_at_gamma"] < each["least_loss"] < each["raffle_loss"]
    open_raffle = with_constants(winning_tickets=lambda _: TICKETS - 1, steepness=lambda _: 30)
    found = no_overflow.check_no_overflow(Parameters(), quick=True, raffle=open_raffle)
    assert found.verdict == "fail"
    monkeypatch.setattr(no_overflow, "least_unserved", lambda *given: least_unserved(*given) / 2)
    assert "symmetry" in no_overflow.check_no_overflow(Parameters(), quick=True).summary


def test_a_market_that_defeats_a_greedy_sale_does_not_fail_sound_code():
    market = Market.of([[1, 0.9], [0.95, 0]], 500, counts=500)
    found = audit(Raffle(), "welfare", market, epsilon=10)
    assert found.verdict == "pass"
    assert found.measured["ratio"] < found.measured["lottery_ratio"]


def test_the_proof_refuses_a_draw_that_invites_everyone_and_tests_that_ease_with_sales():
    family, sound = RaffleFamily(Raffle()), Raffle().calibrate(MARKET.public, Parameters())
    draws = [Draw(wait_stream(level), scale, (1, 4)) for level, scale in ((1, 9.0), (2, 3.0))]
    with pytest.raises(BrokenPremiseError, match="less likely to close"):
        family.proven(sound, draws)
    with pytest.raises(BrokenPremiseError, match="invites everyone"):
        family.proven(replace(sound, winning_tickets=TICKETS), draws[:1])


@pytest.mark.parametrize(("as_tickets", "verdict"), [(False, "pass"), (True, "fail")])
def test_random_bytes_on_another_thread_matter_only_as_tickets(monkeypatch, as_tickets, verdict):
    draw = SecureNoise.draw

    def beside_a_thread(self, stream, scale, shape):
        if scale == UNIFORM:
            with ThreadPoolExecutor(1) as pool:
                elsewhere = pool.submit(draw, self, stream, scale, shape).result()
            if as_tickets:
                return elsewhere
        return draw(self, stream, scale, shape)

    monkeypatch.setattr(SecureNoise, "draw", beside_a_thread)
    assert check_release(Raffle(), 100, Parameters(), seed=0).verdict == verdict

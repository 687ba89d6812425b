"""The `release` check. The other checks call a mechanism; this one runs the command that ships.

It goes from a market's file to the files of a release, and back. Its tests are exact, not
statistical. Where it cannot follow the code, it is inconclusive.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from privmatch.audit.findings import Finding, Verdict
from privmatch.audit.privacy.family import BrokenPremiseError, CannotFollowError
from privmatch.audit.release import fidelity, scenes, secret_noise
from privmatch.audit.release.fidelity import ALLOCATION, require
from privmatch.audit.release.scenes import Scene
from privmatch.audit.release.secret_noise import noise_handed
from privmatch.audit.release.watch import Handover, StopReleaseError, Watch
from privmatch.audit.seeds import seed_for
from privmatch.mechanism.arrays import Floats
from privmatch.mechanism.interface import AnyMechanism, Outcome
from privmatch.mechanism.markets.generators import generate_market
from privmatch.mechanism.markets.market import NO_GOOD
from privmatch.mechanism.noise import UNIFORM, NoiseSource
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.release import run

CHECK = "release"
_TRIAL_DRAWS = [
    (0.01, (50,)),
    (3.7, (1, 1)),
    (3.7, (2**16, 3)),
    (1e7 + 0.5, (9, 2)),
    (UNIFORM, (2**17,)),
] * 2
"""Scales and shapes, each twice, so that noise which is kept and handed out again shows."""


def check_release(
    mechanism: AnyMechanism, bidders: int, parameters: Parameters, *, seed: int
) -> Finding:
    """`bidders` and `parameters` are the audited market's. Its values are written to no file."""
    with TemporaryDirectory(prefix="privmatch-") as folder:
        tests = _ReleaseTests(mechanism, Path(folder), seed)
        try:
            tests.noise_is_secret_and_coins_are_fresh()
            tests.neighbours_differ_in_her_rows_alone()
            tests.a_draw_reaches_its_own_rows_alone()
            tests.an_overflow_is_reported_and_not_repaired()
            tests.a_seeded_release_is_marked()
            tests.a_release_is_not_replaced()
            for form, scale in scenes.OTHER_FILES:
                tests.release(Scene.of(mechanism, tests.values, form, scale))
            tests.release(Scene.of(mechanism, tests.values, uneven=True))
            tests.release(Scene.of(mechanism, scenes.middling_values(scenes.LARGE, tests.rng)))
            for size in scenes.BUILT_IN_SIZES:
                tests.release(scenes.built_in_scene(mechanism, *size, parameters))
            tests.python_gets_secret_noise_by_default()
            tests.a_huge_market_takes_no_shortcut(bidders, parameters)
        except BrokenPremiseError as error:
            summary = f"On the path of `privmatch match`, {str(error).replace(folder, '.')}."
            return Finding(CHECK, Verdict.FAIL, summary, tests.measured, mechanism.name)
        except CannotFollowError as error:
            tests.unfollowed.append(str(error))
    if tests.unfollowed:
        summary = f"The check cannot follow all of `privmatch match`: {tests.unfollowed[0]}."
        return Finding(CHECK, Verdict.INCONCLUSIVE, summary, tests.measured, mechanism.name)
    summary = (
        "In {releases} runs of `privmatch match` on test markets, {draws:,} noise values were "
        "traced to OpenDP or the system, the noise was enough for each run's ε, all {rows:,} rows "
        "were right, and the files of neighbouring markets differed in one bidder's rows alone."
    )
    return Finding(
        CHECK, Verdict.PASS, summary.format(**tests.measured), tests.measured, mechanism.name
    )


@dataclass
class _ReleaseTests:
    mechanism: AnyMechanism
    folder: Path
    seed: int
    measured: dict[str, int] = field(default_factory=lambda: {"releases": 0, "draws": 0, "rows": 0})
    unfollowed: list[str] = field(default_factory=list)
    _numbers: Iterator[int] = field(default_factory=count)

    def noise_is_secret_and_coins_are_fresh(self) -> None:
        """What NumPy's generators hold is no secret: the public coins come from one."""
        first, _ = self.first
        same_coins, _ = self.release(self.small, secret=1)
        require(
            not np.array_equal(noise_handed(first), noise_handed(same_coins)),
            "two releases with the same public coins drew the same noise, so it is no secret",
        )
        ours, theirs = (
            first.handovers[0].coins,
            self.match(self.small, entropy=1)[0].handovers[0].coins,
        )
        fresh = ours.seed != theirs.seed and not np.array_equal(ours.order, theirs.order)
        require(fresh, "two releases had the same public order or coin")

    def neighbours_differ_in_her_rows_alone(self) -> None:
        """With the mechanism's billboard held fixed, nothing else that is public may change."""
        first, positions = self.first_outcome, np.argsort(self.first[0].handovers[0].coins.order)
        for values in scenes.neighbours(self.values):
            scene = Scene.of(self.mechanism, values)
            given = first.billboard, positions, scene.market
            outcome = replace(first, allocation=self.mechanism.decode(*given, **first.own_draws()))
            self.require_same_in_public(scene, outcome, "one bidder's values")

    def a_draw_reaches_its_own_rows_alone(self) -> None:
        first = self.first_outcome
        if first.invited is not None:
            invited = first.invited.copy()
            invited[0] = not invited[0]
            self.require_same_in_public(self.small, replace(first, invited=invited), "the draw")

    def an_overflow_is_reported_and_not_repaired(self) -> None:
        """Evicting someone, or running again, would leak. A full good is no overflow."""
        supply = self.small.market.supply
        for excess in (0, 1):
            allocation = np.full_like(self.first_outcome.allocation, NO_GOOD)
            allocation[: supply[-1] + excess, 0] = len(supply) - 1
            outcome = replace(self.first_outcome, allocation=allocation)
            self.require_same_in_public(self.small, outcome, "the true loads")

    def require_same_in_public(self, scene: Scene, outcome: Outcome[Any], changed: str) -> None:
        """A difference counts only if the first release, made again, has none. A clock has."""
        if difference := self.public_difference(scene, outcome):
            require(
                self.public_difference(self.small, self.first_outcome),
                f"{difference} depends on {changed}",
            )
            self.unfollowed.append("the same market and coins did not give the same files")

    def public_difference(self, scene: Scene, outcome: Outcome[Any]) -> str | None:
        """From the first release, when the mechanism returns `outcome` with the same billboard."""
        first, first_out = self.first[0].handovers[0], self.first[1]
        watch, out = self.match(scene, instead=lambda *_: deepcopy(outcome))
        self.measured["rows"] += fidelity.require_rows(scene, watch, out)
        coins = watch.handovers[0].coins
        if coins.seed != first.coins.seed or not np.array_equal(coins.order, first.coins.order):
            return "the public order or coin"
        ours, theirs = _contents(first_out), _contents(out)
        names = sorted((ours.keys() | theirs.keys()) - {ALLOCATION})
        return next((name for name in names if ours.get(name) != theirs.get(name)), None)

    def a_seeded_release_is_marked(self) -> None:
        watch, out = self.match(self.small, "--seed=0")
        fidelity.require_billboard(self.small, watch, out, private=False)

    def a_release_is_not_replaced(self) -> None:
        out = self.first[1]
        before = _contents(out)
        watch = Watch(self.mechanism, 1, 1).run(self.command(self.small, out))
        kept = watch.status == 2 and _contents(out) == before
        require(kept, "an earlier release was replaced without --force, which spends ε again")

    def python_gets_secret_noise_by_default(self) -> None:
        """`match` hands `allocate` every argument, so it never tries the defaults."""
        watch = Watch(self.mechanism, self.seed, self.seed)
        with watch.watching() as spy:
            run.allocate(generate_market("uniform", 20, 2, supply=20), spy)
        self.trace_noise(watch)

    def a_huge_market_takes_no_shortcut(self, bidders: int, parameters: Parameters) -> None:
        """Exact noise is slow here. The run stops once its source of noise has been tried."""

        def try_the_source(given: Handover, noise: NoiseSource) -> Outcome[Any]:
            for scale, shape in _TRIAL_DRAWS:
                noise.draw("trial", scale, shape)
            raise StopReleaseError

        bidders = min(max(bidders, scenes.HUGE), 10 * scenes.HUGE)
        scene = scenes.built_in_scene(self.mechanism, bidders, 10, 1000, parameters)
        self.trace_noise(self.match(scene, instead=try_the_source, far_tails=True)[0])

    def release(self, scene: Scene, secret: int = 0) -> tuple[Watch, Path]:
        """A whole release, with every test that needs no second one."""
        watch, out = self.match(scene, secret=secret)
        self.trace_noise(watch)
        with self.as_far_as_it_can_follow():
            secret_noise.require_enough_noise(watch, scene.parameters.epsilon)
        fidelity.require_repeatable(watch)
        self.measured["rows"] += fidelity.require_rows(scene, watch, out)
        fidelity.require_decodable(scene, watch, out)
        return watch, out

    def trace_noise(self, watch: Watch) -> None:
        with self.as_far_as_it_can_follow():
            secret_noise.require_noise_from_opendp(watch)
            self.measured["draws"] += noise_handed(watch).size

    def match(
        self,
        scene: Scene,
        *options: str,
        entropy: int = 0,
        secret: int = 0,
        instead: Callable[..., Outcome[Any]] | None = None,
        far_tails: bool = False,
    ) -> tuple[Watch, Path]:
        out, kept = self.folder / "release", self.folder / str(next(self._numbers))
        seeds = seed_for(self.seed, "entropy", entropy), seed_for(self.seed, "secret", secret)
        watch = Watch(self.mechanism, *seeds, instead, far_tails)
        watch.run([*self.command(scene, out), *options])
        self.measured["releases"] += 1
        fidelity.require_handover(scene, watch)
        return watch, out.rename(kept) if out.exists() else kept

    def command(self, scene: Scene, out: Path) -> list[str]:
        """A built-in market leaves the mechanism to the default, so that both ways are tried."""
        named = [f"--mechanism={self.mechanism.name}"] * bool(scene.files)
        return ["match", *scene.arguments(self.folder), *named, f"--out={out}", "--yes"]

    @contextmanager
    def as_far_as_it_can_follow(self) -> Iterator[None]:
        try:
            yield
        except CannotFollowError as error:
            self.unfollowed.append(str(error))

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def values(self) -> Floats:
        return scenes.middling_values(scenes.SMALL, self.rng)

    @cached_property
    def small(self) -> Scene:
        return Scene.of(self.mechanism, self.values)

    @cached_property
    def first(self) -> tuple[Watch, Path]:
        return self.release(self.small)

    @property
    def first_outcome(self) -> Outcome[Any]:
        outcome: Outcome[Any] = self.first[0].handovers[0].outcome
        return outcome


def _contents(folder: Path) -> dict[str, bytes]:
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}

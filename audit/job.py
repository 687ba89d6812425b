"""The main job: every selected check of some mechanisms on one market, as one report."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from privmatch.audit.allocators.accept import accept, all_hashes, report_names
from privmatch.audit.allocators.adapters import UserAllocator
from privmatch.audit.allocators.checks import allocator_checks
from privmatch.audit.builtin.lookup import MECHANISMS, mechanisms_for, profile_of
from privmatch.audit.builtin.registry import FLOORED_BY_NAME_ONLY
from privmatch.audit.findings import FALSE_ALARM_RATE, Finding, Verdict
from privmatch.audit.market.baselines import Baselines, baselines
from privmatch.audit.market.earlier_report import (
    EarlierReport,
    read_earlier_report,
    require_same_market,
)
from privmatch.audit.market.incentives.check import check_incentives
from privmatch.audit.market.market_audit import audit_market
from privmatch.audit.overviews.changes import changes_since
from privmatch.audit.overviews.market import market_overview
from privmatch.audit.paper.lower_bounds.lower_bound import check_lower_bound
from privmatch.audit.paper.lower_bounds.run import check_bounds
from privmatch.audit.paper.theorems.run import check_statements
from privmatch.audit.planning.curve import loss_against_supply
from privmatch.audit.privacy.exact.shipped.check import check_exact
from privmatch.audit.privacy.noise.check import check_noise
from privmatch.audit.privacy.power import check_power
from privmatch.audit.privacy.sampled.joint import check_joint
from privmatch.audit.privacy.sampled.likelihood import RUNS, check_sampled
from privmatch.audit.release.check import check_release
from privmatch.audit.report.report import Report
from privmatch.audit.seeds import seed_for
from privmatch.audit.selection import ON_THE_MARKET, USUAL_CHECKS, Selection
from privmatch.audit.source import SourceCode
from privmatch.audit.witnesses.file import naming
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError
from privmatch.mechanism.interface import AnyMechanism, Calibration
from privmatch.mechanism.markets.market import AnyMarket, require_market
from privmatch.mechanism.parameters import Parameters

_TESTS_PER_MECHANISM = 5
"""The market's checks together, incentives, privacy, privacy-joint and noise."""
_OTHER_TESTS = 4  # power, supply-curve, bounds and theorems.
_UNDIVIDED = ("incentives", "privacy-exact", "noise")

_Checks = dict[str, Callable[..., Finding | list[Finding]]]


@dataclass(frozen=True)
class _Step:
    check: str
    mechanism: str | None
    """Its name in the report."""
    run: Callable[[], Finding | list[Finding]]
    target: str | None = None
    """The user's code that it audits."""

    def findings(self) -> list[Finding]:
        """A crash costs this step alone. Bad input ends the audit."""
        try:
            found = self.run()
        except InputError:
            raise
        except Exception as error:
            return self.crashed(error)
        found = [naming(found, self.target)] if isinstance(found, Finding) else found
        return [replace(each, mechanism=self.mechanism or each.mechanism) for each in found]

    def crashed(self, error: Exception) -> list[Finding]:
        summary = f"The check crashed: {error!r}."
        return [Finding(self.check, Verdict.ERROR, summary, mechanism=self.mechanism)]


def run_audit(
    market: AnyMarket,
    mechanisms: Sequence[Any] = (),
    parameters: Parameters | None = None,
    selection: Selection | None = None,
    *,
    workers: Workers | None = None,
) -> Report:
    """Run mechanisms on a market, and check their privacy, feasibility, welfare and incentives.

    This is `privmatch audit`. A check that fails or crashes is reported, and raises nothing.

    Args:
        market: The `Market` or `BundleMarket` to run them on.
        mechanisms: What to audit; by default, all of ours that serve the market. Each is one of
            ours, a mechanism object of your own, or a function `(values, supply, rng)` that
            returns each bidder's good, or that and the prices.
        parameters: What the mechanisms are given and held to; by default `Parameters()`. Its
            `epsilon` is the privacy claim that is tested.
        selection: Which checks to run, and how hard; by default `Selection()`.
        workers: Where the runs take place; by default, in this process.

    Returns:
        A report with three public attributes. `title` names what was audited, `findings` is the
        sequence of `Finding` objects that the checks gave, and `verdict` is their overall
        `Verdict`. The report holds true welfare, so it is not private.

    Raises:
        InputError: An argument cannot be used, or your own mechanism raises an exception or
            returns something other than an allocation on `market`.
    """
    require_market(market)
    parameters, selection = parameters or Parameters(), selection or Selection()
    accepted = [accept(each) for each in mechanisms or _by_default(market, parameters, selection)]
    files = [each.module for each in mechanisms if isinstance(each, SourceCode)]
    return _Audit(
        market,
        [each.mechanism for each in accepted],
        report_names(accepted),
        [each.target for each in accepted],
        all_hashes(accepted),
        parameters,
        selection,
        (workers or Workers()).preparing(files),
    ).report()


def _by_default(market: AnyMarket, parameters: Parameters, selection: Selection) -> list[Any]:
    serving = mechanisms_for(market, parameters.truthful)
    if selection.baseline is not None:
        floored = set(read_earlier_report(selection.baseline).welfare)
    elif selection.min_ratio is not None:
        floored = set()
    else:
        return serving
    left_out = set(FLOORED_BY_NAME_ONLY) - floored
    return [each for each in serving if each.name not in left_out] or serving


@dataclass(frozen=True)
class _Audit:
    market: AnyMarket
    mechanisms: Sequence[AnyMechanism]
    names: Sequence[str]
    targets: Sequence[str | None]
    hashes: Mapping[str, str]
    parameters: Parameters
    selection: Selection
    workers: Workers

    def report(self) -> Report:
        for mechanism, calibration in zip(self.mechanisms, self.calibrations, strict=True):
            profile_of(mechanism).require_affordable(calibration)
        _ = self.earlier  # A bad file is refused before any check runs.
        title = f"Audit of {', '.join(mechanism.name for mechanism in self.mechanisms)}"
        findings, vacuous = self.findings(), self.vacuous
        named = dict(zip(self.names, self.mechanisms, strict=True))
        overview = market_overview(
            findings, named, self.calibrations, lambda: self.baselines, vacuous
        )
        if self.earlier:
            overview = replace(overview, changes=changes_since(self.earlier, findings, self.hashes))
        return Report(
            title,
            findings,
            self.selection.seed,
            overview=overview,
            audited_code=self.hashes,
            vacuous=vacuous,
        )

    def findings(self) -> list[Finding]:
        """Most steps spread their own runs over the workers. The others go to one worker each."""
        steps = list(self.steps())
        # A cluster runs tasks on threads side by side, and `release` would see their noise.
        undivided = _UNDIVIDED if self.workers.scheduler else (*_UNDIVIDED, "release")
        whole = [step for step in steps if step.check in undivided]
        results = self.workers.map(
            _Step.findings, whole, label="Exact checks", if_lost=_Step.crashed
        )
        done = iter(list(results))
        found = [next(done) if step.check in undivided else step.findings() for step in steps]
        return [finding for each in found for finding in each]

    def steps(self) -> Iterator[_Step]:
        for mechanism, name, calibration, target in zip(
            self.mechanisms, self.names, self.calibrations, self.targets, strict=True
        ):
            workers = self.workers_for(mechanism)
            if self.selection.wants(*ON_THE_MARKET):
                run = partial(self.on_the_market, mechanism, name, calibration, workers)
                yield _Step("welfare", name, run)
            lies = partial(
                check_incentives,
                mechanism,
                self.market,
                self.parameters,
                error_rate=self.error_rate,
            )
            yield from self.selected({"incentives": lies}, mechanism, name, target)
            if isinstance(mechanism, UserAllocator):
                checks = allocator_checks(
                    mechanism,
                    self.market,
                    self.parameters,
                    self.selection,
                    self.error_rate,
                    workers,
                )
            else:
                checks = self.privacy_checks(mechanism)
            yield from self.selected(checks, mechanism, name, target)
        # By default, planted faults and the paper's bounds go with our own mechanisms alone.
        by_default = tuple(self.selection.checks) == USUAL_CHECKS
        if not (by_default and all(isinstance(each, UserAllocator) for each in self.mechanisms)):
            yield from self.selected(self.general_checks())

    def selected(
        self,
        checks: _Checks,
        mechanism: AnyMechanism | None = None,
        name: str | None = None,
        target: str | None = None,
    ) -> Iterator[_Step]:
        for check, run in checks.items():
            if self.selection.wants(check):
                seed = seed_for(self.selection.seed, check, mechanism.name if mechanism else "")
                yield _Step(check, name, partial(run, seed=seed), target)

    def privacy_checks(self, mechanism: AnyMechanism) -> _Checks:
        parameters, rate, workers = self.parameters, self.error_rate, self.workers
        runs = self.selection.runs or RUNS
        return {
            "privacy": partial(
                check_sampled, mechanism, parameters, runs=runs, error_rate=rate, workers=workers
            ),
            "privacy-exact": partial(check_exact, mechanism, self.market, parameters),
            "privacy-joint": partial(
                check_joint, mechanism, parameters, error_rate=rate, workers=workers
            ),
            "noise": partial(check_noise, mechanism, parameters, error_rate=rate),
            "release": partial(check_release, mechanism, self.market.public.bidders, parameters),
        }

    def general_checks(self) -> _Checks:
        quick, rate, workers = not self.selection.thorough, self.error_rate, self.workers
        power = partial(check_power, error_rate=rate, workers=workers)
        return {
            "power": _no_power if self.vacuous else power,
            "lower-bound": lambda seed: check_lower_bound(),
            "supply-curve": partial(
                loss_against_supply, quick=quick, error_rate=rate, workers=workers
            ),
            "bounds": partial(
                check_bounds, parameters=Parameters(), quick=quick, error_rate=rate, workers=workers
            ),
            "theorems": partial(
                check_statements, (), quick=quick, error_rate=rate, workers=workers
            ),
        }

    def on_the_market(
        self, mechanism: AnyMechanism, name: str, calibration: Calibration, workers: Workers
    ) -> list[Finding]:
        selection, earlier = self.selection, self.earlier.welfare if self.earlier else None
        if earlier and name in earlier:
            earlier = {mechanism.name: earlier[name]}
        findings = audit_market(
            mechanism,
            self.market,
            calibration,
            self.baselines,
            selection,
            earlier=earlier,
            error_rate=self.error_rate,
            workers=workers,
        )
        if selection.min_ratio and not self.allocates:  # A CI job's floor is not met by nothing.
            findings = [
                replace(f, verdict=Verdict.FAIL) if f.id == "welfare" else f for f in findings
            ]
        return findings

    def workers_for(self, mechanism: AnyMechanism) -> Workers:
        """This also runs a user's code on her own market first, where a fault is bad input."""
        own_generator = isinstance(mechanism, UserAllocator) and not mechanism.repeats(
            self.market, self.parameters
        )
        return Workers() if own_generator else self.workers

    @cached_property
    def calibrations(self) -> list[Calibration]:
        return [each.calibrate(self.market.public, self.parameters) for each in self.mechanisms]

    @cached_property
    def baselines(self) -> Baselines:
        return baselines(self.market, self.selection.seed)

    @cached_property
    def earlier(self) -> EarlierReport | None:
        if (path := self.selection.baseline) is None:
            return None
        report = read_earlier_report(path)
        require_same_market(report, path, self.baselines, self.market.public.bundle_size == 1)
        return report

    @property
    def allocates(self) -> bool:
        return any(calibration.allocates for calibration in self.calibrations)

    @property
    def vacuous(self) -> bool:
        on_market = self.selection.wants(*ON_THE_MARKET)
        return on_market and not (self.allocates and self.baselines.optimum > 0)

    @property
    def error_rate(self) -> float:
        """Bonferroni over all that a report can hold: no finding depends on what else runs."""
        mechanisms = max(len(self.mechanisms), len(MECHANISMS))
        return FALSE_ALARM_RATE / (_TESTS_PER_MECHANISM * mechanisms + _OTHER_TESTS)


def _no_power(seed: int) -> Finding:
    """It is the slowest check, and an audit with nothing to audit should say so quickly."""
    summary = "This market has no welfare to audit, so no fault was planted; use --check power."
    return Finding("power", Verdict.NOT_APPLICABLE, summary)

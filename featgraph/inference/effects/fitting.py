"""Screening the columns of some listed pairs, and fitting those that are left."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from featgraph.errors import quoted
from featgraph.graph.terms.rows import NodePairs
from featgraph.inference.effects.outcome import Outcome, deviance_explained, saturated_likelihood
from featgraph.inference.effects.spec import EffectsSpec
from featgraph.inference.regression import listed_models, poisson
from featgraph.inference.regression.fit import Fit
from featgraph.inference.regression.intercepts import BlockIntercepts
from featgraph.inference.regression.listed import Listed
from featgraph.inference.regression.screening import Screened
from featgraph.inference.regression.terms import (
    Design,
    Levels,
    evaluate,
)
from featgraph.kernels.jit import Doubles, Floats
from featgraph.store.session import Session


class Fitting:
    """`outcome` does the work. Its other methods then tell what the Poisson model expects."""

    def __init__(self, spec: EffectsSpec, design: Design, listed: Listed) -> None:
        self._spec, self._design, self._all = spec, design, listed
        census, is_constant = listed.census, design.lowest == design.highest
        is_at_end = (design.lowest <= census.lowest) | (design.highest >= census.highest)
        separating = np.flatnonzero(is_constant & is_at_end).tolist()
        self._weights = listed_models.link_weights(listed)
        self._point: poisson.Point | None = None
        self._theta = np.zeros(0)
        # Weights can tell more than whether a pair is linked, and so can give such a term a slope.
        is_apart = (design.lowest > census.highest) | (design.highest < census.lowest)
        is_apart &= ~is_constant & np.isfinite(census.lowest) & (np.ptp(self._weights) == 0)
        self._screened = Screened(separating={*separating}, dividing={*np.flatnonzero(is_apart)})
        others = [one for one in listed.columns if one not in separating and not is_apart[one]]
        # Any intercepts of blocks come first, as node terms would.
        others.sort(key=lambda place: not isinstance(design.owners[place], BlockIntercepts))
        self._listed = listed.using(others, {one: design.lowest[one] for one in separating})

    def outcome(self) -> Outcome:
        """Fit the model."""
        design, degrees = self._design, self._spec.degrees
        masses: Doubles = np.ones(self._all.ends.numbers.shape)
        if degrees:
            everything = listed_models.ListedPoisson.of(self._all)
            masses, logs = np.sign(everything.degrees), everything.balanced()
        bounds = (0.5 - design.centres) / design.scales
        by_chance = listed_models.shares_above(self._all, logs if degrees else 0 * masses, bounds)[
            1
        ]
        kept = self._listed.using([])
        pairs = listed_models.shares_above(kept, poisson.logs_of(masses), np.zeros(0))[0]
        fit = self._poisson(everything, logs) if degrees else self._logistic(pairs)
        saturated = saturated_likelihood(self._weights) if degrees else None
        explained = deviance_explained(fit, self._weights.sum(), pairs, saturated)
        shown = [
            one for one, term in enumerate(design.owners) if not isinstance(term, BlockIntercepts)
        ]
        sizes = design.nonzero, len(self._weights), round(pairs)
        is_saturable = fit and degrees and not np.ptp(self._weights)
        return Outcome(
            design.names[: len(shown)],
            self._screened,
            fit and fit.mapped(self._to_own_scales()),
            by_chance,
            *sizes,
            explained,
            self._references(),
            listed_models.mean_rate_of_links(self._listed) if is_saturable else 0.0,
        )

    def _screen(self, information: Doubles, whole: Doubles) -> Doubles:
        """Choose the columns, and return how many links tell of each."""
        design = self._design
        levels = [place for place, term in enumerate(design.owners) if isinstance(term, Levels)]
        columns = self._listed.columns
        self._screened.add_independent(columns, information, whole, levels, design.copies)
        return design.telling[self._screened.kept]

    def _poisson(self, everything: listed_models.ListedPoisson, logs: Doubles) -> Fit | None:
        columns = self._listed.columns
        model = listed_models.ListedPoisson(
            self._listed, everything.degrees, everything.totals[columns]
        )
        census = self._all.census
        fixed = self._listed.fixed.items()
        if any(not census.lowest[one] == census.highest[one] == value for one, value in fixed):
            logs = model.balanced()
        self._start = model.using([]), logs
        if not columns:
            return None
        start = poisson.Point(model, logs, np.zeros(len(columns)))
        curvature = start.curvature
        whole = curvature.own.diagonal() + 1e-6 * curvature.means**2 * start.rates.total
        telling = self._screen(curvature.partial_out()[0], whole)
        kept = self._screened.kept
        if not kept:
            return None
        if kept != columns:
            model = model.using([columns.index(place) for place in kept])
            start = poisson.Point(model, logs, np.zeros(len(kept)))
        fit, self._point = model.fit(start, self._spec.errors, telling)
        self._theta = fit.coefficients
        return fit

    def with_rates(self) -> tuple[listed_models.ListedPoisson, Floats | None]:
        """The model, with the rate of each row on its shelf, and any `listed_models.bends`."""
        if self._point is None:
            model, logs = self._start
            self._point = poisson.climb(lambda: poisson.Point(model, logs, np.zeros(0)))[0]
        assert isinstance(self._point.pairs, listed_models.ListedPoisson)
        curved = [place for place in self._screened.kept if self._design.can_bend[place]]
        if curved:
            return self._point.pairs, listed_models.bends(self._point, curved)
        self._point.pairs.rates(self._point.logs, self._point.theta)
        return self._point.pairs, None

    def log_factors(self) -> Callable[[Session, NodePairs], Doubles]:
        """What gives θ · x for any pairs, and minus infinity for those that are left out."""
        design, fixed = self._design, self._listed.fixed
        coefficients = dict(zip(self._screened.kept, self._theta, strict=True))

        def values(session: Session, pairs: NodePairs) -> Doubles:
            columns, left_out = evaluate(session, design.terms, pairs)
            logs = np.zeros(len(pairs.sources))
            for place, coefficient in coefficients.items():
                logs += coefficient * design.standardised(place, columns[place])
            for place, value in fixed.items():
                logs[design.standardised(place, columns[place]) != value] = -np.inf
            for is_left_out in left_out.values():
                logs[is_left_out] = -np.inf
            return logs

        return values

    def _logistic(self, pairs: float) -> Fit:
        links, listed = len(self._weights), replace(self._listed, has_intercept=True)
        model = listed_models.ListedLogistic(listed, links, pairs)
        information = model.log_likelihood(model.start).information
        of_intercept = information[-1, :-1]
        own = information[:-1, :-1] - np.outer(of_intercept, of_intercept) / information[-1, -1]
        telling = self._screen(own, own.diagonal() + 1e-6 * information.diagonal()[:-1])
        kept = listed.using(self._screened.kept)
        return listed_models.ListedLogistic(kept, links, pairs).fit(self._spec.errors, telling)

    def _to_own_scales(self) -> Doubles:
        """The matrix that undoes the standardising."""
        design, kept = self._design, self._screened.kept
        if self._spec.degrees:
            return np.diag(1 / design.scales[kept])
        linear = np.diag(np.append(1 / design.scales[kept], 1))
        linear[-1, :-1] = -design.centres[kept] / design.scales[kept]
        return linear

    def _references(self) -> list[str]:
        names = [self._design.names[place] for place in sorted(self._screened.references)]
        if not names:
            return []
        return [f"The reference{' is' if len(names) == 1 else 's are'} {quoted(names)}."]

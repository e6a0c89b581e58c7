"""Logistic regression that refuses data from which it could give only an arbitrary answer."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog, minimize
from scipy.special import expit

from regionalsim.core.arrays import Flags, Floats, Integers

LEAST_SPREAD = 1e-6  # of the predictors along any direction; less is rounding
LEAST_MARGIN = 1e-6


class CannotFitError(ValueError):
    """The data allow no meaningful fit. The message is a clause that says why."""


class LogisticFit(NamedTuple):
    """The coefficients of a fitted logistic regression."""

    intercept: float
    slopes: Floats
    errors: Floats  # the slopes' standard errors, taking the cases as independent

    def log_odds(self, predictors: Floats) -> Floats:
        """Return the log odds of a find for each row of the (case, predictor) array."""
        return self.intercept + predictors @ self.slopes


def _is_separated(design: Floats, found: Flags) -> bool:
    """Return whether a plane separates the finds from the rest, so the likelihood has no maximum."""
    signed = design * np.where(found, 1, -1)[:, None]
    best = linprog(-signed.sum(axis=0), A_ub=-signed, b_ub=np.zeros(len(signed)), bounds=(-1, 1))
    return bool(best.success and -best.fun > LEAST_MARGIN)


def fit_logistic(predictors: Floats, found: Flags) -> LogisticFit:
    """Return the maximum-likelihood logistic regression of `found` on (case, predictor) `predictors`.

    Raise `CannotFitError` if the cases cannot determine the fit.
    """
    if found.all() or not found.any():
        raise CannotFitError("it needs cells both with and without a find")
    centre = predictors.mean(axis=0)
    if np.linalg.svd(predictors - centre, compute_uv=False).min() < LEAST_SPREAD * np.sqrt(len(found)):
        raise CannotFitError("a predictor is the same in all the cells, or follows from the others")
    design = np.column_stack([np.ones(len(found)), predictors - centre])
    if _is_separated(design, found):
        raise CannotFitError(
            "the predictors separate the cells with and without a find perfectly, so no exponent is best"
        )

    def loss(weights: Floats) -> tuple[float, Floats]:
        log_odds = design @ weights
        gradient = design.T @ (expit(log_odds) - found) / len(found)
        return float(np.mean(np.logaddexp(0, log_odds) - found * log_odds)), gradient

    def curvature(weights: Floats) -> Floats:
        chance = expit(design @ weights)
        return design.T * (chance * (1 - chance)) @ design / len(found)

    start = np.zeros(design.shape[1])
    best = minimize(loss, start, jac=True, hess=curvature, method="trust-exact", options={"gtol": 1e-7})
    if not best.success:
        raise CannotFitError("the search for the exponents did not settle")
    errors = np.sqrt(np.diag(np.linalg.inv(curvature(best.x))) / len(found))
    return LogisticFit(float(best.x[0] - centre @ best.x[1:]), best.x[1:], errors[1:])


def left_out_log_odds(predictors: Floats, found: Flags, groups: Integers) -> Floats:
    """Return each case's log odds, predicted by a fit that leaves out the case's own group."""
    log_odds = np.empty(len(found))
    for group in np.unique(groups):
        own = groups == group
        log_odds[own] = fit_logistic(predictors[~own], found[~own]).log_odds(predictors[own])
    return log_odds

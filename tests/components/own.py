"""Components as a user writes them, through public names alone."""

import jax.numpy as jnp
import numpy as np

import sca


class Gamma(sca.Selectivity):
    """A dome that is 1 at `peak`."""

    peak: sca.Value
    shape: sca.Value

    def __call__(self, x):
        return (x / self.peak) ** self.shape * jnp.exp(self.shape * (1 - x / self.peak))

    def faults(self, ages, lengths):
        if self.shape <= 0:
            yield "shape", "must be above zero"


class Cushing(sca.StockRecruit):
    power: sca.Value

    def __call__(self, ssb, r0, ssb0):
        return r0 * (ssb / ssb0) ** self.power


class LogisticErrors(sca.ValueLikelihood):
    """Logistic errors on the log scale, with a scale of `spread` times the table's SD."""

    spread: sca.Value = 1.0
    log = True

    def nll(self, observed, expected, sd):
        z = (observed - expected) / (self.spread * sd)
        return z + 2 * jnp.logaddexp(0, -z) + jnp.log(self.spread * sd)

    def draw(self, random, expected, sd):
        return random.logistic(expected, self.spread * sd)


# The rest repeat built-in components, whose numbers are checked against SS3's.


class Ogive(sca.Selectivity):
    midpoint: sca.Value
    width: sca.Value

    def __call__(self, x):
        return 1 / (1 + 19 ** ((self.midpoint - x) / self.width))


class Kept(sca.RetentionCurve):
    midpoint: sca.Value
    width: sca.Value

    def __call__(self, x):
        return 1 / (1 + jnp.exp((self.midpoint - x) / self.width))


class Bertalanffy(sca.Growth):
    length_young: sca.Value
    length_old: sca.Value
    k: sca.Value

    def __call__(self, age):
        return self.length_old + (self.length_young - self.length_old) * jnp.exp(-self.k * age)


class Mature(sca.Maturity):
    midpoint: sca.Value
    slope: sca.Value

    def __call__(self, x):
        return 1 / (1 + jnp.exp(self.slope * (self.midpoint - x)))


class Dying(sca.NaturalMortality):
    m: sca.Value

    def __call__(self, fish):
        return self.m + 0 * fish.length


class Holt(sca.StockRecruit):
    steepness: sca.Value

    def __call__(self, ssb, r0, ssb0):
        h = self.steepness
        return 4 * h * r0 * ssb / (ssb0 * (1 - h) + ssb * (5 * h - 1))


class LognormalIndex(sca.ValueLikelihood):
    log = True

    def nll(self, observed, expected, sd):
        return 0.5 * ((observed - expected) / sd) ** 2 + jnp.log(sd)


class Counts(sca.CompositionLikelihood):
    def nll(self, observed, expected, n, used):
        return jnp.sum(n * observed * jnp.log((observed + 1e-300) / expected), axis=1)

    def draw(self, random, expected, n):
        return random.multinomial(np.round(n[:, 0]).astype(int), expected)


class Remembering(sca.Process):
    """AR(1) with no constants, as SS3 penalises the deviations of a parameter."""

    rho: sca.Value

    def residual(self, x):
        return (x - self.rho * jnp.append(0.0, x[:-1])) / jnp.sqrt(1 - self.rho**2)

    def nll(self, x):
        return 0.5 * self.residual(x) ** 2

"""A differentiable statistical catch-at-age engine.

Names load on first use, so that `import sca` and `sca --help` do not wait for JAX.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "sca.errors": ["InputError", "InputWarning"],
    "sca.standalone.cpue": ["CpueIndex", "standardise_cpue"],
    "sca.standalone.brownie": ["TagFit", "fit_tags"],
    "sca.diagnostics.residual_tests": ["residuals"],
    "sca.diagnostics.hindcasts": ["hindcast"],
    "sca.diagnostics.production": ["production_model"],
    "sca.diagnostics.scale": ["source_profile"],
    "sca.diagnostics.weighting": ["data_weights", "reweight"],
    "sca.diagnostics.simulation": ["simulate"],
    "sca.diagnostics.self_tests": ["bootstrap", "self_test"],
    "sca.diagnostics.influences": ["influence"],
    "sca.diagnostics.approximation": ["laplace_check"],
    "sca.management.study": ["closed_loop"],
    "sca.report.assessment": ["assess"],
    "sca.diagnostics.jitters": ["jitter"],
    "sca.diagnostics.profiles": ["profile"],
    "sca.diagnostics.retrospectives": ["retrospective"],
    "sca.diagnostics.sensitivities": ["sensitivity"],
    "sca.formats.loading": ["load"],
    "sca.formats.examples": ["example"],
    "sca.results.fitting": ["Fit", "evaluate", "fit"],
    "sca.results.function": ["Objective"],
    "sca.results.saving": ["load_fit"],
    "sca.model.stock": ["Likelihood", "Peel", "Model"],
    "sca.model.parameter": [
        "Normal",
        "Lognormal",
        "Gamma",
        "Beta",
        "SymmetricBeta",
        "Series",
        "Deviations",
        "Trend",
        "Covariate",
        "Density",
        "Parameter",
    ],
    "sca.model.biology": [
        "VonBertalanffy",
        "Richards",
        "AgeSpecificK",
        "GrowthCessation",
        "LengthSpread",
        "PlusGroup",
        "Weight",
        "LogisticMaturity",
        "LogisticImmaturity",
        "MaturityTable",
        "SpawningOutputTable",
        "Fecundity",
        "ConstantMortality",
        "MortalityByAge",
        "MortalityBreakpoints",
        "Lorenzen",
        "MaturityLinkedMortality",
        "Biology",
        "Platoons",
        "SexChange",
        "Movement",
    ],
    "sca.model.recruitment": [
        "BevertonHolt",
        "BevertonHoltAlphaBeta",
        "Ricker",
        "RickerPower",
        "Shepherd",
        "HockeyStick",
        "Survivorship",
        "MeanRecruitment",
        "BiasRamp",
        "RecruitmentDeviations",
        "FutureRecruitment",
        "Settlement",
        "Recruitment",
    ],
    "sca.model.selectivity": [
        "Logistic",
        "DoubleNormal",
        "Window",
        "DoubleLogistic",
        "PeakedLogistic",
        "NormalPlateau",
        "HalfNormal",
        "ExponentialLogistic",
        "LogLinear",
        "PiecewiseLinear",
        "Spline",
        "RandomWalk",
        "LogitByAge",
        "BySex",
        "Dogleg",
        "Mirror",
        "SelectivityDeviations",
        "DiscardMortality",
        "Retention",
        "AllDiscarded",
    ],
    "sca.model.fleet": [
        "IndexModel",
        "CompositionModel",
        "DiscardModel",
        "MeanSizeModel",
        "Fleet",
        "Fishing",
    ],
    "sca.model.diagnostics": ["Diagnostics", "ProfileRange"],
    "sca.model.data": ["AgeingError", "AgeingErrorCurve", "SizeBins", "Data"],
    "sca.model.spawning_run": ["SpawningCycle", "SpawningRun"],
    "sca.model.tagging": ["Release", "TagReporting", "Tagging"],
    "sca.model.advice": [
        "SummaryF",
        "Depletion",
        "FleetBenchmark",
        "Benchmarks",
        "ControlRule",
        "FleetPlan",
        "ImplementationError",
        "Forecast",
    ],
    "sca.results.sample": ["sample"],
    "sca.model.recoveries": ["Recoveries"],
    "sca.formats.recoveries": ["load_recoveries"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
_PACKAGES = ["life_history", "plots"]

__all__ = sorted([*_HOME, *_PACKAGES])


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"sca.{name}")
    if name in _HOME:
        return getattr(import_module(_HOME[name]), name)
    raise AttributeError(f"module 'sca' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

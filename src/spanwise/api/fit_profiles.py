"""`fit("profiles", ...)`"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spanwise.api.fit_result import Findings
from spanwise.assessment.summary import count_of
from spanwise.files.fitted_models import ASSUMED, Remarked, corrosion_model
from spanwise.files.survey_tables import CHLORIDE, Survey
from spanwise.files.tables import Table
from spanwise.fitting.profiles import (
    FEWEST_FOR_SCATTER,
    Estimate,
    Ingress,
    Pool,
    ProfileFit,
    fit_profile,
    flag_outliers,
    pool,
)
from spanwise.models.errors import InputError, listing
from spanwise.models.units import conversion
from spanwise.report.fit_figures import ageing_figure, profile_figures

_TO_SI = conversion("mm2/year", "m2/s")[0]
_PROFILES_LISTED = 20
_POOR_FIT = 0.7


def _table(fits: Sequence[ProfileFit], pooled: Sequence[ProfileFit]) -> pd.DataFrame:
    taken = set(map(id, pooled))
    return pd.DataFrame(
        {
            "profile": fit.profile.name,
            "age": fit.profile.age,
            "depths": int(fit.used.sum()),
            "surface_chloride": fit.surface,
            "surface_chloride_std_error": fit.surface_error,
            "diffusion": fit.diffusion,
            "diffusion_std_error": fit.diffusion_error,
            "diffusion_m2_s": fit.diffusion * _TO_SI,
            "r_squared": fit.r_squared,
            "pooled": id(fit) in taken,
            "flag": fit.flag,
        }
        for fit in fits
    )


def _model(found: Pool, ingress: Ingress, error_sd: float, built: int | None) -> str:
    def lognormal(estimate: Estimate, unit: str) -> Remarked:
        sd = max(estimate.spread, 1e-3 * estimate.mean)
        return Remarked({"dist": "lognormal", "mean": estimate.mean, "sd": sd}, f"{unit}; fitted")

    parameters: dict[str, Any] = ASSUMED | {
        "diffusion": lognormal(found.diffusion, "mm2/year"),
        "surface_chloride": lognormal(found.surface, "% of binder"),
    }
    is_plain = not found.exponent and ingress == Ingress()
    if not is_plain:
        mean, error = found.ageing if found.ageing and found.exponent else (0.0, 0.0)
        sd = min(
            max(error, 1e-3), 0.5 * np.sqrt(mean * (1 - mean))
        )  # a beta distribution has no room for more
        parameters |= {
            "reference_age": Remarked(found.age, "years; the diffusion coefficient holds at this age"),
            "ageing": Remarked({"dist": "beta", "mean": mean, "sd": sd}, "fitted") if mean else 0,
            "convection_depth": ingress.convection_depth,
            "initial_chloride": ingress.initial,
            "temperature": 293,
            "temperature_factor": Remarked(0, "the profiles grew at the site's temperature already"),
        }
    methods = {
        "profile": Remarked({"measures": "chloride", "error_sd": error_sd}, "the scatter about the fits")
    }
    model = "fick-chloride" if is_plain else "fib-chloride"
    return corrosion_model("Fitted chloride profiles", model, parameters, methods, built)


def _lines(fits: Sequence[ProfileFit], pooled: int, found: Pool) -> Iterator[str]:
    yield f"{count_of(len(fits), 'chloride profile')}, by least squares; ± is one standard error."
    for fit in fits[:_PROFILES_LISTED]:
        numbers = (
            f"surface {fit.surface:.3f} ± {fit.surface_error:.3f} %, diffusion "
            f"{fit.diffusion * _TO_SI * 1e12:.3f}e-12 ± {fit.diffusion_error * _TO_SI * 1e12:.3f}e-12 m²/s"
        )
        told = (
            f"not fitted: {fit.flag}"
            if np.isnan(fit.surface)
            else numbers + f"; OUTLIER: {fit.flag}" * bool(fit.flag)
        )
        yield f"  {fit.profile.name}, age {fit.profile.age:g}: {told}"
    if len(fits) > _PROFILES_LISTED:
        yield f"  ... and {len(fits) - _PROFILES_LISTED} more in the table."
    yield f"\nPooled over {count_of(pooled, 'profile')}:"
    for name, unit, (mean, sd, error, spread) in (
        ("Surface chloride", "% of binder", found.surface),
        (f"Diffusion at age {found.age:.3g}", "mm²/year", found.diffusion),
    ):
        scatter = f", scatter {sd:.3g}" * (pooled > 1)
        yield f"  {name}: {mean:.3g} ± {error:.2g} {unit}{scatter}; the model has sd {spread:.3g}"
    yield f"  That is a diffusion coefficient of {found.diffusion.mean * _TO_SI * 1e12:.3f}e-12 m²/s."
    if found.ageing:
        yield f"  Ageing exponent: {found.ageing[0]:.3f} ± {found.ageing[1]:.3f}"
    if not found.exponent:
        yield "The model holds the diffusion coefficient constant, which is on the safe side for later ages."
    yield "Its cover and critical chloride content are assumed: replace them."


def _doubts(fits: Sequence[ProfileFit], pooled: Sequence[ProfileFit], found: Pool) -> Iterator[str]:
    taken = set(map(id, pooled))
    if left := [f"{fit.profile.name} ({fit.flag})" for fit in fits if id(fit) not in taken]:
        yield (
            f"left out of the pooled values: {listing(left)}. The model does not describe these places, "
            f"and they may be the first to corrode."
        )
    if humped := [fit.profile.name for fit in pooled if np.diff(fit.profile.contents[fit.used])[0] > 0]:
        yield (
            f"the content first rises with depth in {listing(humped)}, as in a convection zone, which makes "
            f"the surface content too low. Leave that zone out with --convection-depth."
        )
    if poor := [fit.profile.name for fit in pooled if fit.r_squared < _POOR_FIT]:
        yield f"diffusion explains {listing(poor)} poorly (R² under {_POOR_FIT}). Look at the plot."
    if len(pooled) < FEWEST_FOR_SCATTER:
        yield "so few profiles cannot show the scatter from place to place, so the model assumes a usual one."
    if found.ageing and not found.exponent:
        yield (
            "the profiles do not show an ageing exponent between 0 and 1 by two standard errors, "
            "so the model "
            "has none. That needs like concrete and exposure, at ages far apart."
        )


def profiles(
    tables: Sequence[Table],
    *,
    age: float | None = None,
    built: int | None = None,
    column: str | None = None,
    convection_depth: float = 0.0,
    initial_chloride: float = 0.0,
    keep_outliers: bool = False,
) -> Findings:
    survey, ingress = Survey(CHLORIDE, column, None, age, built), Ingress(convection_depth, initial_chloride)
    fits = flag_outliers([fit_profile(profile, ingress) for profile in survey.profiles(tables)])
    pooled = [fit for fit in fits if not fit.flag or (keep_outliers and not np.isnan(fit.surface))]
    if not pooled:
        reasons = listing(f"'{fit.profile.name}': {fit.flag}" for fit in fits) or "there are no contents"
        raise InputError(
            f"{tables[0].name}: no profile can be used ({reasons}). Each needs at least three depths "
            f"below any convection zone, and contents that fall with depth."
        )
    found = pool(pooled)
    parameters = {"reference_age": found.age}
    for name, estimate in (("surface_chloride", found.surface), ("diffusion", found.diffusion)):
        parameters |= {name: estimate.mean, f"{name}_sd": estimate.sd, f"{name}_std_error": estimate.error}
    figures = profile_figures(fits, ingress)
    if found.ageing:
        parameters["ageing"], parameters["ageing_std_error"] = found.ageing
        figures["Diffusion against age"] = ageing_figure(pooled, found)
    error_sd = max(float(np.sqrt(np.mean([fit.residual_sd**2 for fit in pooled]))), 0.01)
    return Findings(
        "Chloride profiles",
        list(_lines(fits, len(pooled), found)),
        parameters,
        {"profiles": _table(fits, pooled)},
        figures,
        _model(found, ingress, error_sd, built),
        [*survey.notes, *_doubts(fits, pooled, found)],
    )

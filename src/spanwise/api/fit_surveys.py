"""`fit("potentials", ...)`, `fit("cover", ...)` and `fit("carbonation", ...)`"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from spanwise.api.fit_result import Findings
from spanwise.files.fitted_models import ASSUMED, Remarked, assumed, corrosion_model
from spanwise.files.observation_table import doubted_potentials
from spanwise.files.survey_tables import CARBONATION, COVER, POTENTIAL, Survey
from spanwise.files.tables import Table
from spanwise.fitting.distributions import FAMILIES, Candidate, candidates, fits_badly
from spanwise.fitting.potentials import ACTIVE_BELOW, FEWEST_READINGS, PASSIVE_ABOVE, Density, Split, split
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError, unknown
from spanwise.report.fit_figures import distribution_figures, potentials_figure

_CO2, _BINDING = 0.00083, 50.0  # kg/m³; only their ratio to the diffusion coefficient matters
_ALL_ASSUMED = "The model's corrosion parameters are assumed: replace them, or copy the method to your model."


def _check_enough(readings: Array, fewest: int, name: str) -> None:
    if len(readings) < fewest or not np.ptp(readings):
        raise InputError(
            f"{name}: {len(readings)} readings were found, but a fit needs at least {fewest} that are not "
            f"all the same. Add more."
        )


def _two_populations(found: Split, pod: float) -> tuple[list[str], dict[str, float], dict[str, Remarked]]:
    threshold = found.threshold(pod)
    reading = {"threshold": threshold, "pod": pod, "false_alarm": found.false_alarm(threshold)}
    lines = [
        f"A reading of {threshold:.0f} mV or less counts as corrosion. That detects {pod:.0%} of the active "
        f"steel, with a probability of false alarm of {reading['false_alarm']:.2g}."
    ]
    densities = {name: {"mean": each.mean, "sd": each.sd} for name, each in found._asdict().items()}
    methods = {
        "half_cell": Remarked({"detects": "initiated", **reading}, "fitted"),
        "half_cell_densities": Remarked(
            {"detects": "initiated", **densities}, "fitted; use this or the other"
        ),
    }
    return lines, reading, methods


def _one_population(readings: Array) -> tuple[str, list[str]]:
    """What the survey shows, and the doubts."""
    middle, low = np.median(readings), int(np.sum(readings < ACTIVE_BELOW))
    doubts = [
        "the survey does not split into active and passive steel, so the model's threshold and its "
        "probabilities of detection and false alarm are assumed."
    ]
    if middle > PASSIVE_ABOVE:
        doubts += [f"{low:,} readings are below {ACTIVE_BELOW:g} mV. Look at those places."] * bool(low)
        return "passive", doubts
    return ("active" if middle < ACTIVE_BELOW else "undecided"), [
        *doubts,
        f"the median is {middle:.0f} mV: the steel may corrode throughout, or the concrete is wet. "
        f"Open it up.",
    ]


def potentials(
    tables: Sequence[Table], *, column: str | None = None, unit: str | None = None, pod: float = 0.8
) -> Findings:
    if not 0 < pod < 1:
        raise InputError(f"pod is {pod!r}. Give a probability between 0 and 1, such as 0.8.")
    survey = Survey(POTENTIAL, column, unit)
    readings, _ = survey.readings(tables)
    _check_enough(readings, FEWEST_READINGS, tables[0].name)
    doubts = [*survey.notes, *doubted_potentials(tables[0].name, readings)]
    if found := split(readings):
        densities, threshold = found._asdict(), found.threshold(pod)
        lines, parameters, methods = _two_populations(found, pod)
        if parameters["false_alarm"] < 0.01:
            doubts.append(
                "so few false alarms rest on the far tail of a normal density. Wet concrete, low cover and "
                "the surroundings of active spots give more. Check by opening up, or raise it in the model."
            )
        if found.passive.mean < ACTIVE_BELOW:
            doubts.append(f"even the passive mean is below {ACTIVE_BELOW:g} mV. That steel may corrode too.")
    else:
        kind, more = _one_population(readings)
        densities, threshold = {kind: Density(1.0, readings.mean(), readings.std(ddof=1))}, ACTIVE_BELOW
        lines, parameters, doubts = [f"The survey is one population: {kind}."], {}, doubts + more
        usual = {"detects": "initiated", "threshold": threshold, "pod": 0.9, "false_alarm": 0.29}
        methods = {"half_cell": assumed(usual)}
    for name, density in densities.items():
        parameters |= {f"{name}_{key}": value for key, value in density._asdict().items()}
    told = [
        f"  {name.capitalize()}: {share:.1%} of them, mean {mean:.0f} mV, sd {sd:.0f} mV"
        for name, (share, mean, sd) in densities.items()
    ]
    return Findings(
        "Half-cell potentials",
        [
            f"{len(readings):,} potentials, from {readings.min():g} to {readings.max():g} mV.",
            *told,
            *lines,
            _ALL_ASSUMED,
        ],
        {"readings": len(readings), **parameters},
        {
            "densities": pd.DataFrame(
                {"population": name, **each._asdict()} for name, each in densities.items()
            )
        },
        {"": potentials_figure(readings, densities, threshold)},
        corrosion_model("Fitted half-cell potentials", "fick-chloride", ASSUMED, methods),
        doubts,
    )


def _doubts(chosen: Candidate, count: int, sd_in_mm: float) -> Iterator[str]:
    if count < 20:
        yield f"{count} readings say little about the tails, on which reliability depends. Take more."
    if fits_badly(chosen.distance, count, sd_in_mm):
        yield (
            f"the {chosen.dist} distribution misses the readings by up to {chosen.distance:.0%} of them. "
            f"Look at the plot; if they are from unlike parts, fit each part alone."
        )


def _widened(sd: float, count: int) -> float:
    """For a new place, the mean is uncertain too."""
    return float(sd * np.sqrt(1 + 1 / count))


def _moments(chosen: Candidate, count: int) -> dict[str, float]:
    return {
        "readings": count,
        "mean": chosen.mean,
        "sd": chosen.sd,
        "mean_std_error": chosen.sd / np.sqrt(count),
    }


def cover(
    tables: Sequence[Table], *, column: str | None = None, unit: str | None = None, dist: str | None = None
) -> Findings:
    if dist not in (None, *FAMILIES):
        raise InputError(unknown("distribution", dist, FAMILIES))
    survey = Survey(COVER, column, unit)
    readings, _ = survey.readings(tables)
    _check_enough(readings, 3, tables[0].name)
    found, count = sorted(candidates(readings), key=lambda each: each.dist != dist), len(readings)
    best = found[0]
    if best.mean < 10:
        survey.notes.append(
            f"the mean cover is only {best.mean:.3g} mm. If the readings are not in mm, give --unit."
        )
    if (capped := np.sum(readings == readings.max())) >= max(5, 0.03 * count):
        survey.notes.append(
            f"{capped} readings equal the largest, {readings.max():g} mm. If that is where the meter's range "
            f"ends, the mean and the sd are both too low."
        )
    fitted = Remarked({"dist": best.dist, "mean": best.mean, "sd": _widened(best.sd, count)}, "mm; fitted")
    methods = {"cover": assumed({"measures": "cover", "error_sd": 2})}
    lines = [
        f"{count:,} cover readings, from {readings.min():g} to {readings.max():g} mm.",
        f"  Mean {best.mean:.4g} ± {best.sd / np.sqrt(count):.2g} mm, sd {best.sd:.3g} mm, {best.dist}.",
        f"  5 % of the cover is under {best.quantile_05:.3g} mm; of the readings, under "
        f"{np.quantile(readings, 0.05):.3g} mm.",
        "The model's other parameters are assumed: replace them, or copy the cover to your model.",
    ]
    return Findings(
        "Concrete cover",
        lines,
        _moments(best, count) | {"quantile_05": best.quantile_05},
        {"distributions": pd.DataFrame(found)},
        distribution_figures(readings, found, "Cover in mm"),
        corrosion_model("Fitted cover", "fick-chloride", ASSUMED | {"cover": fitted}, methods),
        [*survey.notes, *_doubts(best, count, best.sd)],
    )


def carbonation(
    tables: Sequence[Table],
    *,
    age: float | None = None,
    built: int | None = None,
    column: str | None = None,
    unit: str | None = None,
) -> Findings:
    """depth = rate × √age. A lognormal rate makes the diffusion coefficient, its square, lognormal too."""
    survey = Survey(CARBONATION, column, unit, age, built)
    depths, ages = survey.readings(tables, with_ages=True)
    _check_enough(rates := depths / np.sqrt(ages), 3, tables[0].name)
    found, count = sorted(candidates(rates), key=lambda each: each.dist != "lognormal"), len(rates)
    rate = found[0]
    widening = 1 + (_widened(rate.sd, count) / rate.mean) ** 2
    mean = rate.mean**2 * widening * _BINDING / (2 * _CO2)
    parameters = {
        "cover": ASSUMED["cover"],
        "diffusion": Remarked(
            {"dist": "lognormal", "mean": mean, "cov": np.sqrt(widening**4 - 1)}, "mm2/year; fitted"
        ),
        "co2": _CO2,
        "binding_capacity": Remarked(_BINDING, "nominal, like co2: change neither without fitting again"),
    }
    methods = {"carbonation": assumed({"measures": "carbonation_depth", "error_sd": 1})}
    lines = [
        f"{count:,} carbonation depths: mean {depths.mean():.3g} mm, sd {depths.std(ddof=1):.3g} mm.",
        f"  Rate: mean {rate.mean:.3g} ± {rate.sd / np.sqrt(count):.2g} mm/√year, sd {rate.sd:.3g}, "
        f"lognormal.",
        f"  At age 100: mean depth {10 * rate.mean:.3g} mm, "
        f"and 5 % deeper than {10 * rate.quantile_95:.3g} mm.",
        "The model's cover is assumed: replace it.",
    ]
    return Findings(
        "Carbonation",
        lines,
        _moments(rate, count) | {"depth_mean": depths.mean(), "depth_sd": depths.std(ddof=1)},
        {"distributions": pd.DataFrame(found)},
        distribution_figures(rates, found, "Rate of carbonation in mm/√year"),
        corrosion_model("Fitted carbonation", "simple-carbonation", parameters, methods, built),
        [*survey.notes, *_doubts(rate, count, rate.sd * np.sqrt(ages.mean()))],
    )

"""A girder as a model file writes it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field

from spanwise.assessment.asset import GirderSystem
from spanwise.files.keys import KeyedError, Name, NotNegative, Positive, Section, parse, under
from spanwise.files.parameter_section import in_model_unit, read_distribution
from spanwise.files.selectors import MOST_ELEMENTS
from spanwise.models.distributions import Distribution
from spanwise.models.errors import InputError, unknown
from spanwise.structure.beam import Beam
from spanwise.structure.girder import Girder, Rebar, Tendon
from spanwise.structure.traffic import Gumbel, Traffic, WeibullMax
from spanwise.structure.uncertainty import FACTORS, Experience, UncertainTraffic

_COARSE_SECTIONS = 8
_LARGEST_AREA = 2.0
_USUAL_STRENGTHS = (150, 2500)
_SMALLEST_USUAL_PF = 1e-19

Point = Annotated[list[float], Field(min_length=2, max_length=2)]


class _Girder(Section):
    kind: str
    spans: Annotated[list[Positive], Field(min_length=1, max_length=500)]
    section_length: Positive
    dead_load: NotNegative
    compression_height: Any
    traffic: Any
    parts: Annotated[dict[Name, Any], Field(min_length=1)]
    tendons: dict[Name, Any] = Field(default_factory=dict)
    centroid: float | None = None
    uncertainty: dict[str, Any] = Field(default_factory=dict)
    proof_load: Positive | None = None
    years_survived: Annotated[int, Field(ge=0, le=500)] = 0


class _Heights(Section):
    sagging: float
    hogging: float


class _Part(Section):
    rebar: Any = None
    outline: Annotated[list[Point], Field(min_length=3, max_length=200)] | None = None


class _Rebar(Section):
    area: Positive
    height: float
    strength: Positive = Field(alias="yield")


class _Tendon(Section):
    area: Positive
    strength: Positive = Field(alias="yield")
    force: NotNegative
    parabolas: list[Annotated[list[Point], Field(min_length=3, max_length=3)]] = Field(default_factory=list)
    lines: list[Annotated[list[Point], Field(min_length=2, max_length=2)]] = Field(default_factory=list)
    part: Name | None = None


class _Traffic(Section):
    dist: Literal["gumbel", "weibull-max"] = "gumbel"
    mean: Positive | None = None
    sd: Positive | None = None
    cov: Positive | None = None
    location: float | None = None
    scale: Positive | None = None
    calibrate_beta: Annotated[float, Field(gt=0, le=20)] | None = None
    upper: Positive | None = None
    growth: Annotated[float, Field(ge=0, le=0.1)] = 0.0


def _rebar(rebar: Any) -> Rebar | None:
    if rebar is None:
        return None
    with under("rebar"):
        return Rebar(**parse(_Rebar, rebar).model_dump())


def _tendon(data: Any, length: float, parts: Mapping[str, Any]) -> Tendon:
    section = parse(_Tendon, data)
    for key in ("parabolas", "lines"):
        for number, piece in enumerate(getattr(section, key)):
            along = [x for x, _ in piece]
            if along != sorted(set(along)) or along[0] < -1e-6 or along[-1] > length + 1e-6:
                raise KeyedError(
                    (key, number), f"x must rise from point to point, within 0 to {length:g} m. Correct it."
                )
    pieces = sorted(
        tuple((x, height) for x, height in piece) for piece in (*section.parabolas, *section.lines)
    )
    if not pieces:
        raise InputError("a tendon needs 'parabolas' or 'lines'. Add its path.")
    for first, second in pairwise(pieces):
        if second[0][0] < first[-1][0] - 1e-6:
            raise InputError(f"two pieces overlap at x = {second[0][0]:g} m. Make a tendon of each.")
    if section.force > section.area * section.strength:
        raise KeyedError(
            ("force",),
            f"is more than area × yield, {section.area * section.strength:g} MN. Use MN, m² and MPa.",
        )
    if section.part is not None and section.part not in parts:
        raise KeyedError(("part",), unknown("part", section.part, parts))
    return Tendon(section.area, section.strength, section.force, tuple(pieces), section.part)


def _weibull(given: dict[str, float]) -> WeibullMax:
    if given.keys() - {"sd", "cov"} != {"mean", "upper"}:
        raise InputError("give a weibull-max 'mean', 'sd' or 'cov', and 'upper'.")
    mean, sd = Distribution("weibull-max", **given).moments()  # type: ignore[arg-type]
    return WeibullMax.from_moments(float(mean), float(sd), given["upper"])


def _gumbel(given: dict[str, float], collapse_load: float) -> Gumbel:
    match given:
        case {"cov": cov, "calibrate_beta": beta, **rest} if not rest:
            return Gumbel.calibrated(cov, beta, collapse_load)
        case {"mean": mean, "sd": sd, **rest} if not rest:
            return Gumbel.from_moments(mean, sd)
        case {"mean": mean, "cov": cov, **rest} if not rest:
            return Gumbel.from_moments(mean, cov * mean)
        case {"location": location, "scale": scale, **rest} if not rest:
            return Gumbel(location, scale)
    raise InputError(
        "give 'mean' with 'sd' or 'cov', or 'location' with 'scale', or 'cov' with 'calibrate_beta'."
    )


def _traffic(data: Any, collapse_load: float) -> Traffic:
    section = parse(_Traffic, data)
    given = section.model_dump(exclude={"dist", "growth"}, exclude_none=True)
    traffic = _gumbel(given, collapse_load) if section.dist == "gumbel" else _weibull(given)
    return replace(traffic, growth=section.growth)


def _factor(name: str, data: Any) -> Distribution:
    if name not in FACTORS:
        raise InputError(unknown("factor", name, FACTORS))
    factor = in_model_unit(read_distribution(data), "", {})
    if not 0.2 <= factor.moments()[0] <= 5:
        raise InputError("is a factor, so its mean should be near 1. Correct it.")
    return factor


def _with_uncertainty(section: _Girder, traffic: Traffic, collapse_load: float) -> Traffic:
    factors = {}
    for name, data in section.uncertainty.items():
        with under("uncertainty", name):
            factors[name] = _factor(name, data)
    if (section.proof_load or section.years_survived) and not any(
        each.is_random for each in factors.values()
    ):
        raise KeyedError(
            ("proof_load" if section.proof_load else "years_survived",),
            "tells about the girder's strength, which is given as certain. Add 'uncertainty.resistance'.",
        )
    if not factors:
        return traffic
    experience = Experience(section.proof_load, section.years_survived)
    return UncertainTraffic.of(traffic, factors, experience, section.dead_load, collapse_load)


def _beam(section: _Girder, notes: list[str]) -> Beam:
    if sum(section.spans) / section.section_length * len(section.parts) > MOST_ELEMENTS:
        raise InputError(f"gives more than {MOST_ELEMENTS:,} elements. Use longer sections, in metres.")
    beam = Beam(tuple(section.spans), section.section_length)
    fewest = min(right - left for left, right in pairwise(beam.support_index))
    if fewest < 2:
        raise InputError(
            f"leaves no point to check inside the shortest span. Use at most {min(section.spans) / 2:g} m."
        )
    if fewest < _COARSE_SECTIONS:
        notes.append(
            f"a span has only {fewest} sections. Moments are checked between sections only, "
            f"so the largest may be "
            "missed and the girder seem too strong. Shorten section_length."
        )
    return beam


def _slips(girder: Girder, undamaged_pf: float) -> Iterator[str]:
    """Wrong units that would make the girder seem too strong."""
    top, bottom = girder.compression_heights
    steel = [
        (f"part '{name}'", each.area, each.strength, [each.height])
        for name, each in girder.parts.items()
        if each
    ]
    steel += [
        (
            f"tendon '{name}'",
            each.area,
            each.strength,
            [height for piece in each.pieces for _, height in piece],
        )
        for name, each in girder.tendons.items()
    ]
    for name, area, strength, heights in steel:
        if area > _LARGEST_AREA or not _USUAL_STRENGTHS[0] <= strength <= _USUAL_STRENGTHS[1]:
            yield f"{name} has {area:g} m² of steel that yields at {strength:g} MPa. Check the units."
        if max(abs(height - (top + bottom) / 2) for height in heights) > top - bottom:
            yield (
                f"{name} has steel far outside the compression heights, {bottom:g} to {top:g} m. "
                f"Check its height."
            )
    if top - bottom > min(girder.beam.spans) / 2:
        yield f"the girder is {top - bottom:g} m deep, over half its shortest span. Give heights in m."
    if undamaged_pf < _SMALLEST_USUAL_PF:
        yield (
            "the undamaged girder has a β above 9, far beyond any design. "
            "Check the units of its steel and loads."
        )


def read_girder(data: Any, notes: list[str]) -> GirderSystem:
    section = parse(_Girder, data)
    with under("section_length"):
        beam = _beam(section, notes)
    with under("compression_height"):
        heights = parse(_Heights, section.compression_height)
        if heights.sagging <= heights.hogging:
            raise InputError(
                "'sagging' is near the top and 'hogging' near the soffit, so it must be larger. Swap them."
            )
    parts, tendons, outlines = {}, {}, {}
    for name, part in section.parts.items():
        with under("parts", name):
            written = parse(_Part, part)
            parts[name] = _rebar(written.rebar)
        if written.outline:
            outlines[name] = tuple((across, height) for across, height in written.outline)
    for name, tendon in section.tendons.items():
        with under("tendons", name):
            tendons[name] = _tendon(tendon, beam.supports[-1], parts)
    if tendons and section.centroid is None:
        raise InputError("'centroid' is missing, and tendons need it. Add its height above the soffit.")
    girder = Girder(
        beam,
        section.dead_load,
        (heights.sagging, heights.hogging),
        parts,
        tendons,
        section.centroid or 0.0,
        outlines,
    )
    if (collapse_load := girder.undamaged_load("collapse")) <= 0:
        raise InputError(
            "the undamaged girder cannot carry its own weight. Check the units: m, m², MN/m and MPa."
        )
    with under("traffic"):
        traffic = _traffic(section.traffic, collapse_load)
    if traffic.mean > collapse_load:
        notes.append(
            f"the mean traffic, {traffic.mean:g} MN/m, exceeds the undamaged collapse load, "
            f"{collapse_load:.3g} MN/m. Check its unit."
        )
    notes += _slips(girder, float(traffic.failure_probability(collapse_load)))
    return GirderSystem(girder, _with_uncertainty(section, traffic, collapse_load))

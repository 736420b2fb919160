"""The traffic at one site."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from spanwise.api.reliability_results import warned
from spanwise.assessment.site import Site
from spanwise.files.axle_table import read_vehicles
from spanwise.files.model_file import plain
from spanwise.files.output import save
from spanwise.files.site_file import read_site
from spanwise.files.tables import read_table, table_of
from spanwise.files.text import read_text
from spanwise.models.errors import InputError, at
from spanwise.structure.site_traffic import Extreme


def _written(extreme: Extreme) -> dict[str, Any]:
    numbers = {key: float(f"{value:.6g}") for key, value in extreme._asdict().items() if value is not None}
    return {"dist": "gumbel" if extreme.upper is None else "weibull-max", **numbers}


def _line(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return f"{key} = {{ {', '.join(_line(*item) for item in value.items())} }}"
    return f"{key} = {tomlkit.item(value).as_string()}"


class SiteTraffic:
    """Made by `site_traffic`.

    `parameters` are those of a `bending` process, in MNm. `girder` is a girder's `traffic`, in MN/m.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        extra = {"lane_moment": site.lane_moment, "traffic_growth": site.yearly_growth}
        self.parameters: dict[str, Any] = {"traffic_moment": _written(site.moment)}
        self.parameters |= {key: float(f"{value:.4g}") for key, value in extra.items() if value > 1e-12}
        self.girder = _written(site.load) | (
            {"growth": float(f"{site.load_growth:.4g}")} if "traffic_growth" in self.parameters else {}
        )
        self.warnings = warned(site.warnings())

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        """Valid TOML, to paste from."""
        return "\n".join(
            [
                f"# Yearly maximum of traffic. {self._site.basis()}",
                "\n# For a limit state, among its parameters (MNm):",
                *(_line(key, value) for key, value in self.parameters.items()),
                "\n# For a girder, under [system]: "
                "the uniform load with the same moment at this section (MN/m):",
                _line("traffic", self.girder),
            ]
        )

    def save(self, folder: "str | os.PathLike[str]") -> None:
        """Write `traffic.toml`."""
        save(Path(folder), {"traffic.toml": self.summary() + "\n"})


def site_traffic(
    site: "str | os.PathLike[str] | Mapping[str, Any]",
    records: "str | os.PathLike[str] | pd.DataFrame | None" = None,
) -> SiteTraffic:
    """From a site file, or a dict with its keys, and perhaps a table of weigh-in-motion records."""
    vehicles = None
    if records is not None:
        vehicles = read_vehicles(
            table_of(records, "records") if isinstance(records, pd.DataFrame) else read_table(Path(records))
        )
    if isinstance(site, Mapping):
        return SiteTraffic(read_site(plain(site), vehicles))
    text = read_text(Path(site))
    with at(os.fspath(site)):
        try:
            data = tomlkit.parse(text).unwrap()
        except (tomlkit.exceptions.TOMLKitError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}. Check quotes, commas and brackets there.") from None
        return SiteTraffic(read_site(data, vehicles))

"""Words that people write for the same thing, in their folded form."""

import re
import unicodedata
from functools import lru_cache

REPAIRS = {"repair", "repaired", "replace", "replaced", "replacement"} | {
    "instandsetzung",
    "reparatur",
    "austausch",
    "ersatz",
    "erneuerung",
}
YES = {"yes", "y", "true", "1", "detected", "found", "alarm", "ja", "j", "wahr"}
NO = {"no", "n", "false", "0", "not_detected", "not_found", "no_alarm", "nein", "falsch"}
BELOW_LIMIT = {"nd", "n.d", "n.n", "<lod", "<_lod", "below_limit", "<nwg", "<_nwg"}
NOT_MEASURED = {"", "-", "–", "—", "n/a", "na", "nan", "k.a"}

METHODS = {
    "visual": ("sichtpruefung", "visuell"),
    "half_cell": ("potentialfeld", "potenzialfeld", "potentialfeldmessung", "potenzialfeldmessung"),
    "cover": ("betondeckung", "betondeckungsmessung"),
    "profile": ("profil", "chloridprofil"),
    "chloride": ("chlorid", "chloridgehalt"),
    "carbonation": ("karbonatisierung", "karbonatisierungstiefe"),
}
"""German for the usual names of methods."""

HEADERS = {
    "element": ("bauteil", "component", "member"),
    "age": ("alter", "pruefalter", "bauwerksalter"),
    "year": ("jahr", "pruefjahr", "inspection_year"),
    "date": ("datum", "pruefdatum", "inspection_date"),
    "method": ("verfahren", "methode", "pruefverfahren"),
    "result": ("ergebnis", "messwert", "value", "wert", "reading"),
    "depth": ("tiefe", "tiefenlage"),
    "zone": (),
    "unit": ("einheit",),
    "built": ("year_built", "baujahr", "year_built_027"),
}
"""Other names of columns, the likeliest first."""

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """`Half-cell ` and `half_cell` are one name."""
    plain = unicodedata.normalize("NFKC", text).strip().casefold().translate(_UMLAUTS)
    return re.sub(r"(?<=\S)[\s_-]+(?=\S)", "_", plain[:-1] if plain[1:].endswith((".", ":")) else plain)

"""Where to inspect and with what: each element and method alone, and a campaign of several."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spanwise.assessment.assessor import Progress
from spanwise.inference.factors import quotient
from spanwise.models.arrays import Array
from spanwise.planning.appraisal import Appraisal, Appraiser
from spanwise.planning.cells import thinned

COLUMNS = (
    *("zone", "element", "method", "importance", "information", "zone_information"),
    *("p_found", "pf_if_found", "pf_if_clear", "value", "cost"),
)
LONGEST_CAMPAIGN = 200

_DEFAULT_INSPECTIONS = 10
_ENTRIES_AT_ONCE = 1e6
_FUTURES = (64, 512)
_TRIED_PER_STEP = 8


def _alone(appraiser: Appraiser, repairs: Array, zone: str, elements: Array, method: str) -> pd.DataFrame:
    outlook, same = appraiser.outlook, np.zeros(len(elements), dtype=np.intp)
    found = appraiser.appraise(outlook.today(len(elements)), repairs[same], zone, elements, method)
    # What the result says of the zone alone: keep the shared nodes' update, but forget the element's own.
    found.after.zones[zone].histories[:] = outlook.trees[zone].present
    through_zone = outlook.concern.pf(found.after, appraiser.judged).reshape(found.pf.shape)
    columns = {"information": found.information, "value": found.value}
    columns["zone_information"] = appraiser.information(found.chances, through_zone)
    if first := outlook.trees[zone].results[method].first_finding:
        columns["p_found"] = found.chances[:, first:].sum(axis=1)
        for name, side in (("pf_if_found", np.s_[:, first:]), ("pf_if_clear", np.s_[:, :first])):
            chance = found.chances[side].sum(axis=1)
            pf = quotient((found.chances * found.pf)[side].sum(axis=1), chance)
            columns[name] = np.where(chance > 1e-200, pf, np.nan)
    return pd.DataFrame(columns)


def _zone_tables(appraiser: Appraiser, repairs: Array, zone: str) -> Iterator[pd.DataFrame]:
    outlook, places = appraiser.outlook, appraiser.outlook.places[zone]
    costs, importance = outlook.structure.costs, outlook.importance(appraiser.judged)[places]
    names = {"zone": zone, "element": outlook.zones[zone].elements, "importance": importance}
    _, distinct, kind = np.unique(outlook.kinds[places], return_index=True, return_inverse=True)
    batches = np.array_split(distinct, int(len(distinct) * len(outlook.elements) // _ENTRIES_AT_ONCE) + 1)
    for method in outlook.trees[zone].results:
        table = pd.concat([_alone(appraiser, repairs, zone, some, method) for some in batches if len(some)])
        cost = costs.inspection.get(method, np.nan) if costs else np.nan
        table = table.iloc[kind].assign(**names, method=method, cost=cost)
        # A parameter read a second time would count as news, since the network does not hold its value.
        read = outlook.recorded(zone, method)["element"]
        if method not in outlook.results[zone]:
            table.iloc[
                read, table.columns.get_indexer(pd.Index(["information", "zone_information", "value"]))
            ] = np.nan
        yield table
    if not outlook.trees[zone].results:
        yield pd.DataFrame({**names, "method": ""})


def ranking(appraiser: Appraiser) -> pd.DataFrame:
    """By value less cost, as far as that is positive, then by value, information and importance."""
    repairs = appraiser.best_repairs(appraiser.outlook.today())
    tables = [each for zone in appraiser.outlook.zones for each in _zone_tables(appraiser, repairs, zone)]
    table = pd.concat(tables, ignore_index=True).reindex(columns=COLUMNS)
    keys = [table.importance, table.information, table.value, (table.value - table.cost).clip(lower=0)]
    # Single precision keeps equals in the model's order.
    table = table.iloc[np.lexsort([-key.fillna(0).to_numpy(np.float32) for key in keys])]
    return table.set_index(pd.RangeIndex(1, len(table) + 1, name="rank")).reset_index()


class _Campaign:
    """The results that the inspections chosen so far can have, as weighted futures."""

    def __init__(self, appraiser: Appraiser) -> None:
        self._appraiser, outlook = appraiser, appraiser.outlook
        self._beliefs, self._chances = outlook.today(), np.ones(1)
        self._repairs = appraiser.best_repairs(self._beliefs)
        self._most = int(np.clip(5000 / outlook.risk.work, *_FUTURES))

    def with_one_more(self, zone: str, element: str, method: str) -> tuple[float, float, Appraisal]:
        """The information and the value that it adds."""
        elements = np.full(len(self._chances), self._appraiser.outlook.zones[zone].index[element])
        found = self._appraiser.appraise(self._beliefs, self._repairs, zone, elements, method)
        return float(self._chances @ found.information), float(self._chances @ found.value), found

    def add(self, found: Appraisal) -> None:
        chances = (self._chances[:, None] * found.chances).ravel()
        # Rare futures in which failure is likely carry much of the worth.
        weight = 1 + found.pf.ravel() / max(self._appraiser.pf, 1e-300)
        kept, taken = thinned(np.where(chances > 1e-100, chances * weight, 0), self._most)
        self._beliefs, self._repairs = found.after.take(kept), found.repairs[kept]
        self._chances = chances[kept] / taken / (chances[kept] / taken).sum()


def campaign(
    appraiser: Appraiser, ranked: pd.DataFrame, budget: float | None, progress: Progress
) -> pd.DataFrame:
    """Add, again and again, the inspection that adds most for its price to those already chosen.

    Without costs the budget counts inspections. With costs and no budget, each must pay for itself.
    """
    outlook, costs = appraiser.outlook, appraiser.outlook.structure.costs
    options = ranked[(ranked.information > 0) | (ranked.value > 0)]
    options = options.dropna(subset="cost") if costs else options
    prices = options.cost.to_numpy() if costs else np.ones(len(options))
    left = (
        (np.inf if budget is None else budget) - costs.campaign if costs else budget or _DEFAULT_INSPECTIONS
    )
    discount = costs.discount_factor ** (appraiser.age - outlook.now) if costs else 1.0
    # Where no single result would change a repair, information leads the way.
    nudge = 1e-6 * max(costs.failure, 1.0) if costs else 1.0

    def merit(information: Array | float, value: Array | float, price: Array | float) -> Array:
        return np.asarray((np.nan_to_num(value) + nudge * information) / np.maximum(price, 1e-9))

    merits = merit(options.information.to_numpy(), options.value.to_numpy(), prices)
    names = list(zip(options.zone, options.element, options.method, strict=True))
    places = np.array([outlook.index[element] for element in options.element], dtype=np.intp)
    tools = options.groupby(["zone", "method"]).ngroup().to_numpy()
    kinds, state, rows = outlook.kinds.copy(), _Campaign(appraiser), list[tuple[object, ...]]()
    while len(rows) < LONGEST_CAMPAIGN:
        progress("Choosing the campaign", len(rows), min(len(options), LONGEST_CAMPAIGN))
        merits[prices > left * (1 + 1e-12)] = 0
        # An inspection seldom gains from others, so the last known merits say which are worth another look.
        fresh: dict[int, tuple[float, float, Appraisal]] = {}
        while merits.any() and len(fresh) < _TRIED_PER_STEP and (best := int(merits.argmax())) not in fresh:
            fresh[best] = state.with_one_more(*names[best])
            alike = (kinds[places] == kinds[places[best]]) & (tools == tools[best]) & (merits > 0)
            merits[alike] = merit(*fresh[best][:2], prices[best])
        best = max(fresh, key=lambda index: merits[index], default=-1)
        if best < 0 or not merits[best] > 0:
            break
        information, value, found = fresh[best]
        if costs and budget is None and value <= discount * prices[best]:
            break
        state.add(found)
        rows.append((len(rows) + 1, *names[best], prices[best] if costs else np.nan, information, value))
        merits[best], left, kinds[places[best]] = 0, left - prices[best], -len(rows)
    progress("Choosing the campaign", 1, 1)
    return pd.DataFrame(rows, columns=["step", "zone", "element", "method", "cost", "information", "value"])

"""The JSON object of each kind of valuation. An error's place is a path within the object."""

from collections.abc import Sequence

import msgspec

from privmatch.mechanism.errors import InputError
from privmatch.mechanism.files.bundles.document import placed
from privmatch.mechanism.files.names import GoodIndex, first_repeat, quoted
from privmatch.mechanism.markets.bundles.assignment import assignment
from privmatch.mechanism.markets.bundles.matroid import graphic, laminar
from privmatch.mechanism.markets.bundles.ranked import (
    additive,
    best_of,
    symmetric_concave,
    unit_demand,
)
from privmatch.mechanism.markets.bundles.substitutes import MOST_BUNDLES, violation_within
from privmatch.mechanism.markets.bundles.valuation import (
    Bundle,
    Valuation,
    as_bundle,
    checked_weight,
)
from privmatch.mechanism.markets.bundles.value_table import ValueTable, all_bundles
from privmatch.mechanism.markets.market import PublicFacts

Values = list[float] | dict[str, float]


class Goods:
    """A market's goods, as a valuation names them."""

    def __init__(self, public: PublicFacts) -> None:
        self.public, self.count, self._index = public, len(public.goods), GoodIndex(public.goods)

    def find(self, names: Sequence[str], place: str, *, repeats: bool = False) -> list[int]:
        found = []
        for name in names:
            if (good := self._index.find(name)) is None:
                raise InputError(f"{place}: unknown good {quoted(name)}; use the market's names")
            found.append(good)
        if not repeats and (repeat := first_repeat(found)):
            raise InputError(f"{place}: {quoted(names[repeat[1]])} is given twice; keep one")
        return found

    def row(self, values: Values, place: str) -> list[float]:
        if isinstance(values, list):
            if len(values) != self.count:
                raise InputError(
                    f"{place}: {len(values)} values for {self.count} goods; give one for each, or "
                    "an object of names and values"
                )
            return values
        row = [0.0] * self.count
        for good, name in zip(self.find(list(values), place), values, strict=True):
            row[good] = checked_weight(values[name], place, name)
        return row


class Strict(msgspec.Struct, forbid_unknown_fields=True):
    """A JSON object in which a misspelt key is an error."""


class _Kind(Strict, tag_field="kind"):
    def rows(self) -> int:
        """How many numbers it stores for each good."""
        return 1


class _UnitDemand(_Kind, tag="unit-demand"):
    values: Values

    def build(self, goods: Goods) -> Valuation:
        return unit_demand(goods.row(self.values, "values"))


class _Additive(_Kind, tag="additive"):
    values: Values

    def build(self, goods: Goods) -> Valuation:
        return additive(goods.row(self.values, "values"))


class _BestOf(_Kind, tag="best-of"):
    values: Values
    size: int

    def build(self, goods: Goods) -> Valuation:
        return best_of(goods.row(self.values, "values"), self.size)


class _SymmetricConcave(_Kind, tag="symmetric-concave"):
    totals: list[float]
    among: list[str] | None = None

    def build(self, goods: Goods) -> Valuation:
        among = None if self.among is None else goods.find(self.among, "among")
        return symmetric_concave(self.totals, goods.count, among)


class _StoredAssignment(_Kind, tag="assignment"):
    slots: list[Values]

    def rows(self) -> int:
        return len(self.slots)

    def build(self, goods: Goods) -> Valuation:
        return assignment([goods.row(slot, f"slots[{at}]") for at, slot in enumerate(self.slots)])


class _Group(Strict):
    goods: list[str]
    most: int


class _Laminar(_Kind, tag="laminar"):
    values: Values
    groups: list[_Group]

    def build(self, goods: Goods) -> Valuation:
        groups = [
            (goods.find(group.goods, f"groups[{at}].goods"), group.most)
            for at, group in enumerate(self.groups)
        ]
        return laminar(goods.row(self.values, "values"), groups)


class _Graphic(_Kind, tag="graphic"):
    values: Values
    edges: dict[str, tuple[str, str]]

    def build(self, goods: Goods) -> Valuation:
        values = goods.row(self.values, "values")
        ends = dict(zip(goods.find(list(self.edges), "edges"), self.edges.values(), strict=True))
        for good, name in enumerate(goods.public.goods):
            if values[good] and good not in ends:
                raise InputError(f"edges: {quoted(name)} has a value but no edge; give its ends")
        return graphic(values, [ends.get(good, ("", "")) for good in range(goods.count)])


class _Entry(Strict):
    goods: list[str]
    value: float


class _StoredValueTable(_Kind, tag="table"):
    bundles: list[_Entry]

    def build(self, goods: Goods) -> Valuation:
        values: dict[Bundle, float] = {}
        for at, entry in enumerate(self.bundles):
            bundle = as_bundle(goods.find(entry.goods, f"bundles[{at}].goods", repeats=True))
            if bundle in values:
                raise InputError(f"bundles[{at}]: this bundle is given twice; keep one")
            values[bundle] = checked_weight(entry.value, "bundles", at)
        table = ValueTable({(): 0.0, **values})
        with placed("bundles: "):
            for bundle in all_bundles(goods.public, MOST_BUNDLES) or ():
                if bundle not in table.values:
                    names = [goods.public.goods[good] for good in bundle]
                    raise InputError(f"{names} has no value; list every bundle within the caps")
            if violation := violation_within(table, goods.public):
                raise InputError(f"{violation}, which is not gross substitutes; change a value")
        return table


Kind = (
    _UnitDemand
    | _Additive
    | _BestOf
    | _SymmetricConcave
    | _StoredAssignment
    | _Laminar
    | _Graphic
    | _StoredValueTable
)

"""Sizes past which input is refused, before memory is allocated for it."""

from dataclasses import dataclass

from privmatch.mechanism.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The most of one thing that privmatch accepts."""

    unit: str
    most: int
    remedy: str

    def enforce(self, amount: float, place: str) -> None:
        if amount > self.most:
            shown = f"{amount:,.0f}" if amount < 10**18 else "more than 10^18"
            raise InputError(
                f"{place}: {shown} {self.unit} is over the limit of {self.most:,}; {self.remedy}"
            )


BIDDERS = Limit("bidders", 10**8, "check the counts, or split the market")
GOODS = Limit("goods", 10**5, "check the layout, or split the market")
CELLS = Limit("stored values", 5 * 10**8, "split the market")
FILE_BYTES = Limit("bytes", 4 * 2**30, "split the market")
UNPACKED_BYTES = Limit("unpacked bytes", 2**30, "save the sheet as CSV")
SHEET_CELLS = Limit("cells", 5 * 10**7, "delete stray cells, or save the sheet as CSV")
JSON_VALUES = Limit("values", 5 * 10**7, "give identical bidders once, with a count")
BUNDLE_SIZE = Limit("goods in a bundle", 1000, "declare a smaller bundle size")
SUPPLY = Limit("copies of one good", 10**15, "use a smaller supply")
ROUNDS = Limit("rounds", 10**7, "lower --rounds, or raise --alpha or --rho")
COUNTER_STEPS = Limit("counter steps", 10**11, "lower --rounds, or raise --alpha or --rho")

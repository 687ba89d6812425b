"""privmatch plan"""

import sys
from dataclasses import asdict, astuple
from typing import Annotated

from typer import Option

from privmatch.audit.cli.options import Epsilon, Gamma, Json, Seed
from privmatch.audit.cli.output import say
from privmatch.audit.findings import Table
from privmatch.audit.report.text import strict_json
from privmatch.mechanism.parameters import Parameters


def plan(
    bidders: Annotated[int, Option(metavar="N", help="How many bidders, each wanting one good.")],
    goods: Annotated[int, Option(metavar="K", help="How many kinds of good.")],
    loss: Annotated[
        float,
        Option(metavar="ALPHA", help="The welfare that may be lost per bidder who can be served."),
    ],
    epsilon: Epsilon = Parameters.epsilon,
    gamma: Gamma = Parameters.gamma,
    seed: Seed = 0,
    json: Json = False,
) -> int:
    """The supply that each mechanism needs, beside the lower bounds. Reads no private data."""
    from privmatch.audit.planning.needs import supply_needs
    from privmatch.audit.report.terminal import print_table

    needs = supply_needs(bidders, goods, loss, Parameters(epsilon=epsilon, gamma=gamma), seed=seed)
    if json:
        asked = {"bidders": bidders, "goods": goods, "loss": loss, "epsilon": epsilon}
        result = asked | {"gamma": gamma, "seed": seed, "needs": [asdict(need) for need in needs]}
        sys.stdout.write(strict_json(result))
        return 0
    title = f"Bidders {bidders:,}, goods {goods:,}, loss {loss:g}, ε = {epsilon:g}, γ = {gamma:g}"
    rows = [astuple(need) for need in needs]
    print_table(Table(title, ["", "supply of each good", "basis", "meaning"], rows))
    say("Values lie in [0, 1]. The loss is OPT − welfare, over the most bidders who can be served.")
    return 0

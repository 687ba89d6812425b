"""What each check is called in a report, and the question that it answers."""

import re
from typing import NamedTuple


class Topic(NamedTuple):
    check: str
    """What `privmatch audit --check` calls it."""
    title: str
    question: str = ""


_TOPICS = [
    Topic(
        "privacy",
        "Privacy, sampled",
        "Do many runs on two neighbouring inputs show more privacy loss than is claimed?",
    ),
    Topic(
        "privacy-exact",
        "Privacy, replayed",
        "If a run is repeated on a neighbouring input, does its noise cover the difference?",
    ),
    Topic(
        "privacy-joint",
        "Privacy, seen by the other bidders",
        "Do the goods that the other bidders get give away one bidder's values?",
    ),
    Topic("noise", "The noise", "Is the noise as large as stated, and independent?"),
    Topic(
        "release",
        "The allocation command, end to end",
        "Does the match command use secret noise, and write only what it should?",
    ),
    Topic(
        "billboard",
        "The billboard",
        "Can each bidder work out her good from her own values and the noisy figures that the "
        "mechanism publishes, its billboard? The privacy proof needs that.",
    ),
    Topic("feasibility", "Overflows", "Does any good go to more bidders than it has copies?"),
    Topic(
        "welfare",
        "Welfare",
        "How much are the goods worth to those who get them, against the most possible?",
    ),
    Topic(
        "equilibrium",
        "Equilibrium prices",
        "At the final prices, would bidders choose what they got?",
    ),
    Topic("incentives", "Gains from lying", "Can a bidder gain by misreporting her values?"),
    Topic(
        "power",
        "Catching planted faults",
        "Do the privacy checks catch faults that were planted on purpose?",
    ),
    Topic(
        "supply-curve",
        "Welfare against supply",
        "How does the cost of privacy fall as the goods have more copies?",
    ),
    Topic(
        "theorems",
        "The paper's statements, as repaired",
        "Does each hold in every case that was tried? A margin is the room left under the "
        "statement's bound, so a negative one breaks it.",
    ),
    Topic(
        "lower-bound",
        "Theorem 5.4's linear program",
        "Do the program and its dual have the value that the paper gives?",
    ),
    Topic(
        "bounds",
        "The welfare that privacy must cost",
        "Do the paper's attacks and limits on any private mechanism hold when they are run?",
    ),
]
TOPICS = {topic.check: topic for topic in _TOPICS}
"""In the order of a report."""

_BOUNDS = {
    "theta": "The least error in guessing a private bit",
    "attack-prices": "Guessing secrets from the prices",
    "attack-allocation": "Guessing secrets from the allocation",
    "attack-spies": "Guessing secrets from other bidders' goods",
    "gadget": "The small market behind Theorem 5.4",
    "spy-value": "The best constant for Theorem 5.4",
    "least-loss": "The least loss of welfare under joint privacy",
    "no-overflow": "The least loss with no overflow",
}
_STATEMENT = re.compile(r"(thm|lem|def|rem)-(.+)")
_KINDS = {"thm": "Theorem", "lem": "Lemma", "def": "Definition", "rem": "Remark"}


def topic_of(id_: str) -> Topic:
    check = "theorems" if _STATEMENT.fullmatch(id_) else "bounds" if id_ in _BOUNDS else id_
    return TOPICS.get(check, Topic(id_, id_))


def title_of(id_: str) -> str:
    if statement := _STATEMENT.fullmatch(id_):
        return f"{_KINDS[statement[1]]} {statement[2]}"
    return _BOUNDS.get(id_) or topic_of(id_).title

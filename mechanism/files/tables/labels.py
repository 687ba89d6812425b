"""What the usual headings of columns mean."""

import re
from typing import Literal

Role = Literal["bidder", "good", "value", "capacity", "remark", "total", "rank"]

_NOUNS: dict[Role, str] = {
    "bidder": "bidder agent student user person people participant applicant voter respondent "
    "reviewer buyer customer member employee worker player resident subject who row",
    "good": "good item project course object school alternative option choice paper product "
    "resource room class program programme hospital",
    "value": "value valuation utility score rating bid preference weight point",
    "capacity": "capacity capacities supply supplies seat copies quota place quantity qty count "
    "stock cap slot unit",
    "remark": "remark note comment timestamp date",
    "total": "total subtotal sum average avg mean median summe gesamt",
    "rank": "rank ranking",
}
_ROLES = {noun: role for role, nouns in _NOUNS.items() for noun in nouns.split()}
_IDENTIFIER = "id|uid|uuid|identifier|name|surname|no|nr|number|code|key|index|idx|email"
_LABEL = re.compile(rf"(?:grand)?(.*?)s?({_IDENTIFIER})?s?")


def role_of(heading: str) -> Role | None:
    """What a column headed `heading` holds. A bare `id` or `name` is taken for the bidder's."""
    own = re.split(r"[\\/(]", heading)[0].strip()  # A corner may head both ways: Student \ Course.
    letters = _letters(own)
    if own == "#" or letters == "unnamed0":
        return "bidder"
    label = _LABEL.fullmatch(letters[:40])
    if label and (role := _ROLES.get(letters) or _ROLES.get(label[1])):
        return role
    if label and label[2] and label[1] in ("", "first", "last", "full"):
        return "bidder"
    return "bidder" if ends_in_id(own) else None


def ends_in_id(heading: str) -> bool:
    """True of id, panel_id and PanelID, but not of Madrid."""
    return bool(re.search(r"(?:^|[\W_])(?i:id)$|[a-z]I[dD]$", heading))


def is_name(heading: str) -> bool:
    """True of Name and Student name, which two people may share."""
    return role_of(heading) == "bidder" and _letters(heading).removesuffix("s").endswith("name")


def names_a_person(heading: str) -> bool:
    """True of Student, Member # and Email, but not of id or Response ID, which may number rows."""
    label = _LABEL.fullmatch(_letters(heading)[:40])
    if role_of(heading) != "bidder" or not label:
        return False
    nouns = {label[1], label[0]} - {"row"}
    return label[2] == "email" or any(_ROLES.get(noun) == "bidder" for noun in nouns)


def identifies_a_person(heading: str) -> bool:
    """True of Student ID and Email, which no two people share."""
    numbered = bool(re.search(rf"(?:{_IDENTIFIER})$", _letters(heading))) or "#" in heading
    return names_a_person(heading) and numbered and not is_name(heading)


def has_word(heading: str, role: Role) -> bool:
    """Whether any one word of `heading` has that role, as in Rank the shifts."""
    return any(role_of(word) == role for word in words_of(heading))


def words_of(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading).lower().replace("emailaddress", "email")

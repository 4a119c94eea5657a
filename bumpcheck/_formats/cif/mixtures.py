"""Type symbols that name all that shares a site, as in the Pauling File's 0.75Ta + 0.25Hf."""

import re
from functools import lru_cache

from bumpcheck._chemistry.elements import ELEMENTS, species_name
from bumpcheck._formats.cif.elements import parse_symbol

_LONGEST = 300  # characters
_MOST_IN_ALL = 1.02  # rounded shares may add up to this

_SHARE = r"(?P<share>\d+/[1-9]\d*|\d+\.?\d*|\.\d+)(?:\(\d+\))? ?(?P<percent>%?)"
_SHARE_FIRST = re.compile(rf"{_SHARE} ?[*·×]? ?(?P<name>[A-Za-z(□☐].*)")
_SHARE_LAST = re.compile(rf"(?P<name>[A-Za-z]{{1,3}}|[□☐]) ?:? ?{_SHARE}")
# A plus that parts two terms has a share and a name after it, unlike that of Fe2+ or Fe+3.
_BEFORE_SHARE = re.compile(r"(?: ?[+,;] ?| )(?=[\d.][\d./()]* ?%? ?[*·×]? ?[A-Za-z(□☐])")
_AFTER_SHARE = re.compile(r"(?<=[\d)%]) ?[+,;/]? ?(?=[A-Za-z□☐])")
_STARTS_WITH_SHARE = re.compile(r"\d*\.\d|\d+(/\d| ?%)|\d+ ?[A-Za-z]+ ?\+ ?[\d.]+ ?[A-Za-z]")
_ELEMENT_IN_LIST = re.compile(r"(?:^|[+,;/&|( ]|\.\d+|%)([A-Z][A-Za-z]?)(?![A-Za-z])")
_TWO_SYMBOLS = re.compile(r"([A-Z][a-z])([A-Z][a-z])")
_VACANCY = re.compile(r"vac(ancy)?|va|[□☐]", re.IGNORECASE)
_GROUPS = {"OH": "O", "OD": "O", "OH2": "O", "OH3": "O", "H2O": "O", "D2O": "O", "H3O": "O"}
_GROUPS |= {"NH": "N", "NH2": "N", "NH3": "N", "NH4": "N", "ND4": "N"}


@lru_cache(maxsize=4096)
def mixture_in(symbol: str) -> dict[str, float] | None:
    """The share of each species, such as "Fe3+". None for a symbol that names only one thing."""
    text = " ".join(re.sub(r"</?su[bp]>|[~^]", "", symbol[:_LONGEST]).split())
    if starts_with_share(text):
        terms = [_SHARE_FIRST.fullmatch(term) for term in _BEFORE_SHARE.split(text)]
    elif _names_several(text):
        terms = [_SHARE_LAST.fullmatch(term) for term in _AFTER_SHARE.split(text)]
    else:
        return None
    if len(symbol) > _LONGEST:
        raise _unclear(symbol, "it is too long")

    shares: dict[str, float] = {}
    for term in terms:
        if term is None:
            raise _unclear(symbol, "each element needs its share")
        share = _share_in(term)
        if share and not _VACANCY.fullmatch(term["name"]):
            species = _species_of(term["name"])
            if species is None:
                raise _unclear(symbol, f"{term['name']!r:.40} is no element")
            shares[species] = shares.get(species, 0) + share
    if not 0 < sum(shares.values()) <= _MOST_IN_ALL:
        raise _unclear(symbol, f"its shares add up to {sum(shares.values()):g}")
    return shares


def starts_with_share(text: str) -> bool:
    """Not with a mass number, as 57Fe does."""
    return bool(_STARTS_WITH_SHARE.match(text))


def symbol_for(shares: dict[str, float]) -> str:
    return " + ".join(f"{share:.6f}{species}" for species, share in shares.items())


def _names_several(text: str) -> bool:
    joined = _TWO_SYMBOLS.fullmatch(text)
    names = joined.groups() if joined else _ELEMENT_IN_LIST.findall(text)
    has_vacancy = bool(re.search(r"\.\d+\W*(Va|[□☐])", text))
    elements = {name.capitalize() for name in names} & ELEMENTS.keys()
    return parse_symbol(text) is None and len(elements) + has_vacancy > 1


def _share_in(term: re.Match[str]) -> float:
    numerator, _, denominator = term["share"].partition("/")
    return float(numerator) / float(denominator or 1) / (100 if term["percent"] else 1)


def _species_of(name: str) -> str | None:
    """A group such as OH counts as its heavy atom, since that is what has the position."""
    name = name.replace("(", "").replace(")", "")
    group = _GROUPS.get(name.rstrip("+-"))
    parsed = parse_symbol(name)
    return group or (species_name(*parsed) if parsed else None)


def _unclear(symbol: str, reason: str) -> ValueError:
    return ValueError(
        f"cannot read the type symbol {symbol!r:.60}: {reason}; write it like '0.75Ta + 0.25Hf', "
        "or give each element a row"
    )

"""What a column's name says that it holds."""

import re

_ROLES = {
    "pre": r"source|src|from|pre|presynaptic|sender|origin",
    "post": r"target|tgt|dst|dest|destination|to|post|postsynaptic|receiver",
    "weight": r"weights?|w|strength",
    "count": r"syncount|synapsecount|synapses|nsynapses",
    "delay": r"delays?(ms)?",
}
_FILLER = r"(?:id|gid|neuron|node|index|idx|cell|name|root|pt|body)s?"


def role(name: str) -> str | None:
    """Of names such as Source, pre_root_id, FromNodeId and bodyId_post."""
    bare = re.sub(r"[\s_.()-]", "", name[:80].lower())
    fillers = f"(?:{_FILLER}){{0,3}}"
    return next((key for key, names in _ROLES.items() if re.fullmatch(f"{fillers}(?:{names}){fillers}", bare)), None)


def names_ends(row: list[str]) -> bool:
    return len(row) <= 1000 and {"pre", "post"} <= {role(name) for name in row}


def fillers(name: str) -> list[str]:
    """What pairs pre_id with post_id, rather than with post_name."""
    return re.findall(_FILLER, name.lower())

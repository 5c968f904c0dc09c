"""XML reports such as Opera's, in which one element is repeated for each row."""

from collections import defaultdict
from xml.etree import ElementTree

import numpy as np

from rmcore.errors import InputError
from rmcore.reading.forms.cells import Cells
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.terms import is_known
from rmcore.tables.limits import cells_in_text, within

DEEPEST = 20


def parse(data: bytes) -> Sheet:
    """The element with the most known fields is the row. It inherits those of its groups."""
    if b"<!ENTITY" in data:
        raise InputError("The XML declares entities, which are not read. Export it as CSV.")
    try:
        root = ElementTree.fromstring(data.lstrip(), ElementTree.XMLParser(encoding="utf-8"))
    except ElementTree.ParseError as error:
        raise InputError(f"The XML is damaged ({error}). Export it again.") from error
    records: dict[str, list[list[dict[str, str]]]] = defaultdict(list)
    _collect(root, [], records)
    own = {tag: set().union(*(chain[-1] for chain in rows)) for tag, rows in records.items()}
    if not any(len(names) > 1 for names in own.values()):
        raise InputError(
            "The XML is not a table with an element for each row. Save it as CSV or xlsx."
        )
    tag = max(
        own, key=lambda tag: (sum(map(is_known, own[tag])), len(own[tag]) * len(records[tag]))
    )
    parts = {id(fields): fields for chain in records[tag] for fields in reversed(chain)}
    names = list(dict.fromkeys(name for fields in parts.values() for name in fields))
    within("columns", len(names))
    cells_in_text(len(names) * len(records[tag]), len(data))
    rows = [{k: v for fields in chain for k, v in fields.items()} for chain in records[tag]]
    columns = [Cells.of([row.get(name, "") for row in rows]) for name in names]
    sheet = Sheet.tidied(names, columns, np.arange(1, len(rows) + 1))
    sheet.notes.append(f"Each {tag} element of the XML is a row, and lines count those elements.")
    return sheet


def _collect(element: ElementTree.Element, groups: list[dict[str, str]], records: dict) -> None:
    if len(groups) > DEEPEST:
        raise InputError(f"The XML is nested over {DEEPEST} deep, and is not a table.")
    fields = {_name(name): value for name, value in element.attrib.items()}
    fields |= {_name(child.tag): child.text or "" for child in element if not len(child)}
    chain = [*groups, fields]
    records[_name(element.tag)].append(chain)
    for child in element:
        if len(child) or len(child.attrib) > 1:
            _collect(child, chain, records)


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]

"""Tell the columns that hold people's names, addresses and notes, by their headings."""

from .concepts import UNKNOWN, Concepts, meaning_of

_PEOPLE = frozenset({"customer", "staff"})
_ADDRESSEES = frozenset({"billing", "ship", "delivery", "payment"})
_PARTICULARS = frozenset({"name", "region", "company"})
_PREMISES = frozenset({"store", "warehouse", "location", "supplier"})
_OF_A_PERSON = _PEOPLE | _ADDRESSEES | _PARTICULARS | {"code", "description", "order", UNKNOWN}
"""With any other concept, a heading tells of what people did, as "Customer returns" does."""


def is_personal(heading: str) -> bool:
    """Tell whether the column says who a customer or an employee is, or holds free notes.

    A bare "Name" or "City" does not count, nor does the address of a store or a supplier.
    """
    return any(map(_is_personal_reading, meaning_of(heading).readings))


def _is_personal_reading(concepts: Concepts) -> bool:
    if "private" in concepts:
        return concepts.isdisjoint({"stock", "quantity", "price", "sku"})
    if "gift_card" in concepts and "code" in concepts:
        return True
    if "card" in concepts:
        return concepts.isdisjoint({"product", "sales", "amount", "quantity"})
    if "address" in concepts:
        return concepts.isdisjoint(_PREMISES | {"price", "sku"})
    if concepts & _PEOPLE:
        return concepts <= _OF_A_PERSON | {"invoice", "sales", "store", "updated", "location"}
    is_addressed = concepts & _ADDRESSEES and concepts & _PARTICULARS
    return bool(is_addressed) and concepts <= _OF_A_PERSON

from datetime import date
from typing import NamedTuple
from uuid import UUID


class NewUsage(NamedTuple):
    """The records of one dealer's day that have arrived since that day was last charged."""

    sum_id: int
    dealer_id: UUID
    day: date
    quantity: int

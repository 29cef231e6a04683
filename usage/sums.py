from datetime import date
from typing import NamedTuple
from uuid import UUID


class DailySum(NamedTuple):
    id: int
    dealer_id: UUID
    day: date
    quantity: int
    charged_quantity: int

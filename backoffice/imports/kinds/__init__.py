"""The kinds of import, in the order in which a company moves in."""

from backoffice.imports.kinds import dealers, open_invoices, payments, prices, resellers, statement, usage

KINDS = {each.KIND.name: each.KIND for each in (resellers, prices, dealers, usage, open_invoices, payments, statement)}

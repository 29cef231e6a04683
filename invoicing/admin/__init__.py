from invoicing.admin import charges, company, credit, invoices, issuing, runs

__all__ = ["charges", "company", "credit", "invoices", "issuing", "runs"]

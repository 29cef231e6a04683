"""Reports. All but the balance read the ledger, and each takes its figures from one SQL statement: one snapshot."""

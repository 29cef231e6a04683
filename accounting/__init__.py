"""Reports over the journal: earned revenue, one currency, and the entry for the general ledger. It posts nothing."""

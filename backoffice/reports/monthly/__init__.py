"""The admin's pages of earned revenue and the month's entry, and the way from each figure down to an invoice."""

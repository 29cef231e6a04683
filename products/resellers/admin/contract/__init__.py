"""The Contract tab, and the forms that change a contract."""

"""The home page. It reads documents, which are fewer than journal lines; tests hold its figures to the reports."""

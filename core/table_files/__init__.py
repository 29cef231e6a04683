"""Writing a table as JSON, CSV or XLSX, a batch of rows at a time, so that memory does not grow with it."""

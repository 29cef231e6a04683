"""A bank's own table: CSV, a workbook or HTML."""

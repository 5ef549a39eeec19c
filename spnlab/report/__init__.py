"""Claims against results: verdicts, tables, plots and the report."""

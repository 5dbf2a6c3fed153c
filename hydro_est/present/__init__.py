"""Stage 6: tables, maps and reports."""

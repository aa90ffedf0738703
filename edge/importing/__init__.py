"""Logger files and spreadsheets, as people save them, turned into scans and tables."""

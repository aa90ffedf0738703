"""A stack test's results, from the file that describes it and the tables of its runs."""

"""The pages and figures of reports/, made from the table of runs."""

"""From a short count to an AADB, given a fit of the counters."""

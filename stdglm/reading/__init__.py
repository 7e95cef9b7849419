"""From a publisher's file to tidy counts: decode, find the table and its columns, parse, total."""

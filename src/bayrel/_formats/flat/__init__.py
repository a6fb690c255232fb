"""Fault trees as flat lists of gates and events: in tables, and in the files of SAPHIRE and CAFTA."""

"""The formats of Bayesian networks: BIF, XMLBIF, XDSL, NET and DNE."""

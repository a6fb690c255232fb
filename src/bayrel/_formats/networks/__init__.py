"""The formats of Bayesian networks: BIF, XDSL and NET."""

"""Monte Carlo simulation of LDPC codes on magnetic recording channels."""

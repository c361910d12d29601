"""The version of a result's format, and the values of its ``status``."""

FORMAT = 1

CONVERGED = "converged"
NOT_CONVERGED = "not converged"
TOO_NOISY = "simulator error too large"
RUNNING = "running"

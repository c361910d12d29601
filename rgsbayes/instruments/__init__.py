"""The instruments, side by side. `registry` lists them, and none imports another."""

"""Speed, memory, delay and accuracy. docs/benchmarks.md has the method and the figures."""

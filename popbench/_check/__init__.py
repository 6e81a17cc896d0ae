"""The conformance checks behind `popbench check`."""

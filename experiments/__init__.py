"""The shipped experiments and their data. Installed as `popbench_experiments`."""

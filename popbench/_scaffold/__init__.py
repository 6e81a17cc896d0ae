"""The files that `popbench new` writes."""

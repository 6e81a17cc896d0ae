"""The built-in models, metrics and readers. Installed as `popbench_plugins`."""

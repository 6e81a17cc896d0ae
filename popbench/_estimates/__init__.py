"""The answers that need no experiment file: projections and intercensal estimates."""

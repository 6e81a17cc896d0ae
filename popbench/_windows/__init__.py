"""From tables to what each model may see and must predict."""

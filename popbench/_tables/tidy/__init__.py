"""From a known layout to checked rows, one for each series and date."""

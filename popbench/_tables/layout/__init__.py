"""Where a grid's header, dates, places and figures are."""

"""An equation and a table to estimates: groups, flags, intervals, predictions, comparison and saved fits."""

"""Arrays in, arrays out. The first axis is a batch of series. Knows no pandas, lmfit or chemistry."""

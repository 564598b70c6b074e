"""The five papers, checked through the same functions as a user's fit. One module a paper."""

"""Nonlinear least squares for many series at once. Arrays in, arrays out; knows no pandas, lmfit or chemistry.

Shapes are written with `batch` for the series, `rows` for the points of each, `p` for the free constants and `q` for
the reported quantities. An axis of length 1 stands for the whole batch, or for all rows.
"""

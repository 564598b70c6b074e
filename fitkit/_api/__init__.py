"""The public functions and classes. `fitkit/__init__.py` lists them."""

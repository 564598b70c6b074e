"""NIST's ThermoML files, which state their own columns and so skip steps 2 to 5."""

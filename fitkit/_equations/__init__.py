"""Each equation, declared once: one module a topic, and the catalogue."""

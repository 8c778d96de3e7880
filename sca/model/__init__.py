"""What an assessment is: frozen dataclasses, tables and checks."""

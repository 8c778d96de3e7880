"""The `sca` command: parse, call the library, print.

Each module here holds a family of commands, and imports the library inside them.
"""

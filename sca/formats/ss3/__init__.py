"""Stock Synthesis 3.30's input files, translated into the native model."""

from sca.formats.ss3.reader import input_files, read_ss3

__all__ = ["input_files", "read_ss3"]

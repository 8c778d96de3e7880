"""Stock Synthesis folders, translated into the native model."""

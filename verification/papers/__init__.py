"""The four papers on which the method rests, recomputed and set beside our own results."""

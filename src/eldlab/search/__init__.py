"""The compiled evaluator, its repairs, and the arithmetic and random numbers that algorithms use."""

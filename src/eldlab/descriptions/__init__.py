"""Records in words: the sentences that the terminal, MLflow, winner files and reports share."""

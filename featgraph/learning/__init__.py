"""Learning W and predicting links: methods, stored models, evaluation and synthetic graphs."""

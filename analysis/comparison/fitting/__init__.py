"""One model, fitted to one person's trials."""

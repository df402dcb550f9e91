"""`compare`: models of choice, fitted to the same trials and scored on trials held out."""

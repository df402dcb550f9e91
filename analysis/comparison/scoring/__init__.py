"""From each person's held-out predictions to the models' standing in the group."""

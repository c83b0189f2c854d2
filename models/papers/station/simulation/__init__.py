"""A station train by train: blocked trains are lost (`loss_model`) or wait (`realistic`)."""

"""Platform conflicts found in the calls, and the loss model of each station built from them."""

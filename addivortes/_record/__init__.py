"""The plain record of a fit, which storage, training and analysis read."""

"""The outside world: sound cards, files and pipes, sockets and interfaces, buttons and lights."""

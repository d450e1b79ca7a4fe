"""The network: interfaces, sockets, the links that carry a channel, and packet captures."""

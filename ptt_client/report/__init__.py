"""`ptt report`: logs are read (`logs`), put on one clock (`clocks`), merged (`review`), and written out (`output`)."""

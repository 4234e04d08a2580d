"""Where bytes come from: serial port, TCP, NTRIP, files; receiver set-up."""

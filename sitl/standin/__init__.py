"""A stand-in for ArduCopter: its protocol, refusals and timing, with no physics behind them."""

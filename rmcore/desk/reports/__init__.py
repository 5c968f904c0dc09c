"""What leaves the desk: the meeting pack, and what came of forecasts and advice."""

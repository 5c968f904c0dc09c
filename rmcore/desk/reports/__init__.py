"""What leaves the desk: the meeting pack, exports, and what came of forecasts and advice."""

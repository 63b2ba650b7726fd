"""Meshed sections: a graded mesh across a hole, and a reduced basis on it. They serve walls that slope."""

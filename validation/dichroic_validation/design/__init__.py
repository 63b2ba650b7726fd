"""From a model to a plate that can be made: goals, optimisation and machining tolerances."""

"""The base class, parameters, and a run's log, progress and destinations."""

"""The machinery that runs a step whole or tile by tile. It knows no hydrology."""

"""The DP's commitments in the Pyomo model, for windows that the DP cannot solve exactly."""

from gridwear.engines.fast.engine import FastEngine, GuidedEngine

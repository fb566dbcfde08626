"""Scenarios: frozen, validated inputs, with their series read and aligned."""

from gridwear.scenario.equipment import Battery, Genset
from gridwear.scenario.loading import Scenario, ScenarioSource, load_equipment, load_scenario
from gridwear.scenario.overrides import parse_overrides, parse_value

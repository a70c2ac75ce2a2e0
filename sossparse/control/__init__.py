"""Proved facts about dynamical systems: regions of attraction, barriers and bounds on time averages.

A `flow` is a dict from each state to its rate. The rates may have floats, quotients, sines and cosines. This package
uses only the public interface, so its files also serve as examples of SOS programs.
"""

from sossparse.control._attraction import RegionOfAttraction, region_of_attraction
from sossparse.control._averages import TimeAverage, time_average
from sossparse.control._barriers import Barrier, barrier

__all__ = ["Barrier", "RegionOfAttraction", "TimeAverage", "barrier", "region_of_attraction", "time_average"]

"""Metrochoice: experiments on how people choose among several things under time pressure."""

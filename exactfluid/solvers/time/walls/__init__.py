"""Laws that are read off the fluxes between two walls: by their crossings, or for a long time along a contour."""

"""DirectBackprop (Madeka et al., section 6.1): a network trained through the simulator."""

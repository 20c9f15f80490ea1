"""The model-free baselines of Madeka et al. (section 6.2), trained by Stable-Baselines3."""

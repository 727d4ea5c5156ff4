"""What is forecast: the panel, its hierarchy and timeline, and its history at an origin."""

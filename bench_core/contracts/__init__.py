"""What agents, environments and metrics promise. Importing these must stay cheap."""

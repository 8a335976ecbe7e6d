"""Elementary functions, random streams, distances and nearest neighbours."""

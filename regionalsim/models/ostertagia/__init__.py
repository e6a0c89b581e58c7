"""*Ostertagia ostertagi* on pasture and in calves, after Chaparro (2011)."""

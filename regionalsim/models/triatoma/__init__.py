"""*Triatoma infestans* (the vinchuca) in houses and coops, after Ferrieres (2023)."""

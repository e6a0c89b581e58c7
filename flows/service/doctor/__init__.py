"""`doctor`: whether the service could run now, found out in a minute and changing nothing."""

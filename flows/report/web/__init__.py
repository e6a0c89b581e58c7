"""Make the web pages: the front page, its feed, and the web map, whose scripts are `templates/map_*.js`."""

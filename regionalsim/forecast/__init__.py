"""Turn the models' runs into an issue's arrays: ensemble members, outlook, normals and their skill."""

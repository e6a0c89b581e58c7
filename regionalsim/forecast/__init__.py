"""From the models' runs to an issue's arrays: members, outlook, normals and their skill."""

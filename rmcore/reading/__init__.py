"""Files in, standard tables out."""

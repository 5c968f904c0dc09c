"""Where pricing, demand and inventory meet: what to charge, and what a seat is worth."""

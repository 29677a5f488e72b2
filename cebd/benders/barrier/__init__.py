"""A barrier method for masters whose matrix is a band with a few dense rows and columns."""

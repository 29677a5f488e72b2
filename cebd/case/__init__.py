"""Read, check and generate planning inputs. Nothing here knows of optimisation."""

"""Lists, forms and bars that several screens use."""

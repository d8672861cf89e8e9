"""The paper's figures, from the ordinary scenario files in this folder, and its prose figures."""

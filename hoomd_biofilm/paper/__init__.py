"""The paper's claims, readings, fit and figures. They plug into the report."""

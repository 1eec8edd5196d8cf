"""Tables, figures and pages. The top level is shared; each command has a folder."""

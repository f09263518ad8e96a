"""The controller behind `Pool`: it pulls the working subgraph, has it searched, and writes the change."""

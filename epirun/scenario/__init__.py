"""Reading a scenario: YAML with line numbers, merged, checked and turned into typed sections. It runs no analysis."""

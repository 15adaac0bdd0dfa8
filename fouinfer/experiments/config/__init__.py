"""From YAML to a checked grid."""

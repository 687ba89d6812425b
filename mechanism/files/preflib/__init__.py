"""PrefLib's ordinal and categorical files, in the current format and the one before 2022."""

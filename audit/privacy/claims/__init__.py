"""The kinds of privacy claim, a file each. Start reading at `claim`."""

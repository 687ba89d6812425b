"""The neighbouring inputs that an audit of a function tries. Start reading at `neighbours`."""

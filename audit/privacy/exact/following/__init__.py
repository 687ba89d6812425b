"""Follow the noise through code that was not written for us. Start reading at `tape`."""

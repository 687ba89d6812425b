"""Judge one allocation that was made elsewhere. Start reading at `report`."""

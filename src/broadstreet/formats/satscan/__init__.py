"""The files of SaTScan's batch program: parameters, data and results."""
